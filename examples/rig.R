# A colleague's own functions, which gears.R and gears.py both use.

# How many hours in the field one hour on the rig stands for, by the cube law for bearings and gears.
duty.factor <- function(load.share) load.share^-3
