"""A contract for import-linter, which pyproject.toml uses."""

import sys

import grimp
from importlinter import Contract, ContractCheck, fields, output


class OnlyImports(Contract):
    """All that `source_modules` load may import only `allowed`, and the standard library less `refused`."""

    source_modules = fields.SetField(subfield=fields.StringField())
    allowed = fields.SetField(subfield=fields.StringField())
    refused = fields.SetField(subfield=fields.StringField())

    def check(self, graph, verbose):
        own = set(self.session_options["root_packages"])
        # What is imported only for the type checker is never loaded.
        graph = grimp.build_graph(
            *own, include_external_packages=True, exclude_type_checking_imports=True, cache_dir=None
        )
        allowed = (sys.stdlib_module_names - self.refused) | self.allowed
        waiting = [
            name for source in self.source_modules for name in (source, *graph.find_descendants(source))
        ]
        seen, faults = set(), []
        while waiting:
            if (module := waiting.pop()) in seen or not module:
                continue
            seen.add(module)
            waiting.append(module.rpartition(".")[0])  # importing a module runs its package's __init__.py
            for imported in graph.find_modules_directly_imported_by(module):
                if imported.partition(".")[0] in own:
                    waiting.append(imported)
                elif imported not in allowed:
                    faults.append(f"{module} imports {imported}")
        return ContractCheck(kept=not faults, metadata={"faults": sorted(faults)})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)
