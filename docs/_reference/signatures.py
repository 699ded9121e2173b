"""Signatures as a reader needs them: with private aliases and constants written out."""

import ast
import copy

from .surface import Entry, assignment

_WIDTH = 100


class _WrittenOut(ast.NodeTransformer):
    def __init__(self, module: str, *, is_type: bool, within: frozenset[str] = frozenset()) -> None:
        self.module, self.is_type, self.within = module, is_type, within

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        if self.is_type and isinstance(node.value, str):
            return self.visit(ast.parse(node.value, mode="eval").body)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        generic = ast.unparse(node.value)
        if generic == "Literal":
            return node
        if generic == "Annotated":
            return self.visit(node.slice.elts[0])
        return self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        # An alias may hold itself.
        found = None if node.id in self.within else assignment(self.module, node.id)
        kinds = (ast.Subscript, ast.BinOp) if self.is_type else (ast.Constant,)
        if found is None or not isinstance(found.value, kinds):
            return node
        inner = _WrittenOut(found.module, is_type=self.is_type, within=self.within | {node.id})
        return inner.visit(copy.deepcopy(found.value))


def type_text(node: ast.expr | None, module: str) -> str:
    if node is None:
        return ""
    return " | ".join(_alternatives(_WrittenOut(module, is_type=True).visit(copy.deepcopy(node))))


def _alternatives(node: ast.expr) -> list[str]:
    if isinstance(node, ast.BinOp):
        return [*_alternatives(node.left), *_alternatives(node.right)]
    return [ast.unparse(node)]


def default_text(node: ast.expr | None, module: str) -> str:
    """Empty where there is no default."""
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("field", "Field"):
        given = {each.arg: each.value for each in node.keywords}
        if "default_factory" in given:
            factory = ast.unparse(given["default_factory"])
            return {"list": "[]", "dict": "{}"}.get(factory, "...")
        node = node.args[0] if node.args else given.get("default")
    if node is None:
        return ""
    return ast.unparse(_WrittenOut(module, is_type=False).visit(copy.deepcopy(node)))


def signature(name: str, entry: Entry) -> str:
    result = "" if entry.kind == "class" else type_text(entry.call.returns, entry.home)
    return _laid_out(name, _parameters(entry), result)


def _parameters(entry: Entry) -> list[str]:
    given = entry.call.args

    def shown(argument: ast.arg, default: ast.expr | None = None) -> str:
        kind, value = type_text(argument.annotation, entry.home), default_text(default, entry.home)
        return argument.arg + (f": {kind}" if kind else "") + (f" = {value}" if value else "")

    positional = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    parts = list(map(shown, positional, defaults))
    if given.posonlyargs:
        parts.insert(len(given.posonlyargs), "/")
    if given.vararg or given.kwonlyargs:
        parts.append("*" + (shown(given.vararg) if given.vararg else ""))
    parts += map(shown, given.kwonlyargs, given.kw_defaults)
    if given.kwarg:
        parts.append("**" + shown(given.kwarg))
    return [each for each in parts if each not in ("self", "cls")]


def _laid_out(name: str, parameters: list[str], result: str) -> str:
    end = f") -> {result}" if result else ")"
    line = f"{name}({', '.join(parameters)}{end}"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {each}," for each in parameters), end])
