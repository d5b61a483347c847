"""A network of bound components, flattened to one set of variables and conditions."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from zonostl._errors import ZonostlError
from zonostl._files.limits import MAX_INSTANCES, MAX_NESTING, check_limit
from zonostl._io.spaceex.config import Source
from zonostl._io.spaceex.elements import Element
from zonostl._io.spaceex.expressions import Parser
from zonostl._io.spaceex.linear import ONE, Budget, Condition, Linear, join
from zonostl._model.names import RESERVED, suggestion


@dataclass
class _Instance:
    """One use of a component. Its parameters are its own variables, or mapped by its parent."""

    path: str
    component: Element
    parent: "_Instance | None"
    own: dict[str, str] = field(default_factory=dict)
    mapped: dict[str, Source] = field(default_factory=dict)
    meanings: dict[str, Linear] = field(default_factory=dict)


class Network:
    """The component `system` of a model, with everything bound into it.

    Attributes
    ----------
    variables : list of str
        In order of declaration. A local one is called ``instance.name`` where its name is taken.
    constants : set of str
        Those declared constant.
    """

    def __init__(self, root: Element, system: Source | None, budget: Budget) -> None:
        if root.tag != "sspaceex":
            raise ZonostlError(f"not a SpaceEx model: expected <sspaceex>, found <{root.tag}>")
        self._components = _by_attribute(root.all("component"), "id")
        self._budget = budget
        self._instances: list[_Instance] = []
        self._locations: dict[str, str] = {}
        self._lenient = True
        self.system = self._top(system)
        self._expand(_Instance("", self._components[self.system], None), (self.system,))
        self._aliases = self._name_variables()
        self.variables = [name for each in self._instances for name in each.own.values()]
        self._values: Mapping[str, float] = {}
        self.fix({}, lenient=True)
        self.constants = self._declared_constant()

    def fix(self, values: Mapping[str, float], *, lenient: bool) -> None:
        """From now on, read these variables as numbers; `lenient` lets nonlinear terms pass."""
        self._values, self._lenient = values, lenient
        for instance in self._instances:  # parents come first
            self._budget.spend(len(instance.own))
            instance.meanings = {key: self._variable(name) for key, name in instance.own.items()}
            for key, source in instance.mapped.items():
                assert instance.parent is not None
                resolve = partial(_meaning, instance.parent)
                instance.meanings[key] = self._parser(source, resolve).expression()

    def conditions(self, tag: str) -> list[tuple[Condition, str]]:
        """Every instance's ``flow`` or ``invariant``, each with its place."""
        found = []
        for instance in self._instances:
            for location in instance.component.all("location"):
                for element in location.all(tag):
                    name = instance.path.removesuffix(".") or self.system
                    source = Source(element.text, f"line {element.line}, {tag} of {name}")
                    parser = self._parser(source, partial(_meaning, instance))
                    found.append((parser.condition(), source.place))
        return found

    def setting(self, source: Source | None) -> Condition:
        """A condition of the .cfg, which may name any variable by the end of its path."""
        return self._parser(source, self._aliased).condition() if source else join("and", [])

    def _parser(self, source: Source, resolve: Callable[[str], Linear]) -> Parser:
        return Parser(source, resolve, self._is_location, self._budget, lenient=self._lenient)

    def _variable(self, name: str) -> Linear:
        return {ONE: self._values[name]} if name in self._values else {name: 1.0}

    def _aliased(self, alias: str) -> Linear:
        names = self._aliases.get(alias)
        if not names:
            raise ZonostlError(f"unknown variable {alias!r}{suggestion(alias, self.variables)}")
        if len(names) > 1:
            raise ZonostlError(f"{alias!r} may mean {names[0]} or {names[1]}")
        return self._variable(names[0])

    def _is_location(self, instance: str, name: str) -> bool:
        path = f".{instance}."
        if not any(
            location == name and (not instance or f".{self.system}.{own}".endswith(path))
            for own, location in self._locations.items()
        ):
            raise ZonostlError(f"{instance or self.system} has no location {name!r}")
        return True

    def _top(self, system: Source | None) -> str:
        if system:
            if system.text not in self._components:
                raise ZonostlError(
                    f"{system.place}: no component is called {system.text!r}"
                    + suggestion(system.text, self._components)
                )
            return system.text
        binds = [bind for each in self._components.values() for bind in each.all("bind")]
        bound = {bind.required("component") for bind in binds}
        tops = [name for name in self._components if name not in bound]
        if len(tops) != 1:
            raise ZonostlError(
                f"cannot tell which component is the system (candidates: "
                f"{', '.join(tops[:10]) or 'none'}); name it as system in a .cfg file"
            )
        return tops[0]

    def _expand(self, instance: _Instance, ancestors: tuple[str, ...]) -> None:
        component = instance.component
        self._instances.append(instance)
        check_limit(len(self._instances), MAX_INSTANCES, "bound components")
        check_limit(len(ancestors), MAX_NESTING, "levels of bound components")
        self._budget.spend(4 * len(component.children))
        _check_continuous(component)
        for location in component.all("location"):
            self._locations[instance.path] = location.attributes.get("name", "")
        for name in _real_parameters(component):
            if name not in instance.mapped:
                instance.own[name] = instance.path + name
        for alias, bind in _by_attribute(component.all("bind"), "as").items():
            target = bind.required("component")
            if target not in self._components or target in ancestors:
                cause = "contains itself" if target in ancestors else "does not exist"
                raise ZonostlError(f"line {bind.line}: the component {target!r} {cause}")
            child = _Instance(f"{instance.path}{alias}.", self._components[target], instance)
            child.mapped = _maps(bind, child.component, instance)
            self._expand(child, (*ancestors, target))

    def _name_variables(self) -> dict[str, list[str]]:
        """Shorten the paths of variables, and list what each way of writing one may mean."""
        uses = Counter(key for instance in self._instances for key in instance.own)
        aliases: dict[str, list[str]] = {}
        exact: dict[str, list[str]] = {}
        taken: set[str] = set()
        for instance in self._instances:
            for key, path in instance.own.items():
                name = key if uses[key] == 1 else path
                while name in RESERVED or name in taken:
                    name += "_"
                taken.add(name)
                instance.own[key] = name
                exact[path] = [name]
                parts = f"{self.system}.{path}".split(".")
                self._budget.spend(len(parts))
                for start in range(len(parts)):
                    aliases.setdefault(".".join(parts[start:]), []).append(name)
        return aliases | exact

    def _declared_constant(self) -> set[str]:
        constants = set()
        for instance in self._instances:
            for key, parameter in _real_parameters(instance.component).items():
                names = instance.meanings[key].keys() - {ONE}
                if parameter.attributes.get("dynamics") == "const" and len(names) == 1:
                    constants |= names
        return constants.intersection(self.variables)


def _meaning(instance: _Instance, token: str) -> Linear:
    name = token.removesuffix("'")
    if name not in instance.meanings:
        raise ZonostlError(f"{name!r} is not declared{suggestion(name, instance.meanings)}")
    form = instance.meanings[name]
    return form if name == token else {f"{v}'": factor for v, factor in form.items() if v != ONE}


def _by_attribute(elements: list[Element], attribute: str) -> dict[str, Element]:
    table: dict[str, Element] = {}
    for element in elements:
        key = element.required(attribute)
        if table.setdefault(key, element) is not element:
            raise ZonostlError(f"line {element.line}: a second <{element.tag}> is called {key!r}")
    return table


def _real_parameters(component: Element) -> dict[str, Element]:
    real = {}
    for name, parameter in _by_attribute(component.all("param"), "name").items():
        given = parameter.attributes
        if given.get("type") == "label":
            continue
        is_scalar = given.get("d1", "1") == given.get("d2", "1") == "1"
        if given.get("type", "real") != "real" or not is_scalar:
            raise ZonostlError(f"line {parameter.line}: {name!r} must be a single real number")
        real[name] = parameter
    return real


def _maps(bind: Element, component: Element, parent: _Instance) -> dict[str, Source]:
    maps, real = _by_attribute(bind.all("map"), "key"), _real_parameters(component)
    declared = {parameter.required("name") for parameter in component.all("param")}
    for key, entry in maps.items():
        if key not in declared:
            raise ZonostlError(
                f"line {entry.line}: {component.required('id')} has no parameter {key!r}"
                + suggestion(key, declared)
            )
    for name, parameter in real.items():
        is_open = name not in maps and parameter.attributes.get("local") != "true"
        if is_open and (name in parent.own or name in parent.mapped):
            raise ZonostlError(
                f"line {bind.line}: {name!r} is neither mapped nor local, so it may or may not be "
                f"the {name!r} of {parent.component.required('id')}; add a <map>"
            )
    return {
        key: Source(entry.text, f"line {entry.line}, map of {key}")
        for key, entry in maps.items()
        if key in real
    }


def _check_continuous(component: Element) -> None:
    locations, transitions = component.all("location"), component.all("transition")
    if len(locations) > 1 or transitions:
        raise ZonostlError(
            f"line {component.line}: the model is hybrid: component {component.required('id')!r} "
            f"has {len(locations)} location(s) and {len(transitions)} transition(s); "
            "only one location without transitions is supported"
        )
