"""``python -m qmu_r`` is ``qmu-r``, for those whose PATH lacks it."""

from qmu_r.cli.main import main

if __name__ == "__main__":
    main()
