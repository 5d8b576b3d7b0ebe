"""Makes each file of this folder a module of the package `candor`. SOURCES maps their names to their text."""

import importlib
import importlib.machinery
import sys
import types


class SourceImporter:
    def find_spec(self, name, path=None, target=None):
        package, _, module = name.partition(".")
        if package == "candor" and module in SOURCES:
            return importlib.machinery.ModuleSpec(name, self)
        return None

    def create_module(self, spec):
        return None

    def exec_module(self, module):
        name = module.__name__.partition(".")[2]
        exec(compile(SOURCES[name], "candor/%s.py" % name, "exec"), module.__dict__)


sys.modules["candor"] = types.ModuleType("candor")
sys.modules["candor"].__path__ = []
sys.meta_path.insert(0, SourceImporter())
for module_name in sorted(SOURCES):
    if module_name != "bootstrap":
        importlib.import_module("candor." + module_name)
