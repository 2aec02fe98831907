"""``python -m qmu_r.cli`` is ``qmu-r``."""

from qmu_r.cli.main import main

if __name__ == "__main__":
    main()
