"""Print requirements from setup.cfg, as a requirements file.

list_extra.py EXTRA      those of one extra
list_extra.py --lowest   the lowest version of all that users install
"""

import re
import sys
from configparser import ConfigParser

FOR_DEVELOPERS = ("test", "test-pretrained", "lint", "benchmarks")

setup = ConfigParser()
setup.read("setup.cfg", encoding="utf-8")
extras = setup["options.extras_require"]
if sys.argv[1] == "--lowest":
    for_users = [extras[name] for name in extras if name not in FOR_DEVELOPERS]
    text = "\n".join([setup["options"]["install_requires"], *for_users])
    for name, version in dict(re.findall(r"^([\w-]+)>=([\w.]+)", text, re.MULTILINE)).items():
        print(f"{name}=={version}")
else:
    print(extras[sys.argv[1]].strip())
