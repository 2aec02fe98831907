"""The R API of Marcy, Williams and Tippetts (2019), LA-UR-19-31480: "the report"."""
