"""The contract for import-linter that its built-in types cannot state."""

from graphlib import CycleError, TopologicalSorter

from importlinter import Contract, ContractCheck, output


class Privacy(Contract):
    def check(self, graph, verbose):
        imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
        faults = [
            f"{importer} imports {imported}"
            for importer, found in sorted(imports.items())
            for imported in sorted(found)
            if not may_import(importer, imported, is_package=bool(graph.find_children(imported)))
        ]
        try:
            TopologicalSorter(imports).prepare()
        except CycleError as error:
            faults.append("a circle: " + " <- ".join(error.args[1]))
        return ContractCheck(kept=not faults, metadata={"faults": faults})

    def render_broken_contract(self, check):
        for fault in check.metadata["faults"]:
            output.print_error(fault)


def may_import(importer, imported, is_package):
    layer, *parts = imported.split(".")
    private = [part for part in parts if part.startswith("_")]
    if importer.split(".")[0] == layer or not private:
        return True
    # Built-in generators get no more than an outsider's.
    return is_package and private == parts[-1:] and not importer.startswith("qcml_generators")
