"""What docs/compatibility.md calls public, read from whichever release is on the import path.

As a program, it takes a data folder and prints the result as JSON.
"""

import dataclasses
import inspect
import json
import sys
from collections import defaultdict

import app
import cli
import connectors
import schema
from connectors.registry import CONNECTORS
from fibery_simulator.checker import Step, Verdict
from fibery_simulator.errors import Finding


class Surface:
    """By the name of each public thing: what it `offers` to a caller, and what it `needs` from one."""

    def __init__(self, data_dir):
        self.offers, self.needs = defaultdict(list), defaultdict(list)
        self._service(data_dir)
        for connector in CONNECTORS:
            self._source(connector)
        for command in (cli.main, *cli.main.commands.values()):
            self._command(command)
        for module in (app, connectors, schema):
            for name in module.__all__:
                self.offers[module.__name__].append(name)
                self._python(f"{module.__name__}.{name}", getattr(module, name))
        self.offers["check --json"] += Verdict([], [], []).as_json()
        for kind in (Step, Finding):
            self.offers[f"check --json {kind.__name__}"] += [each.name for each in dataclasses.fields(kind)]

    def _service(self, data_dir):
        application = app.create_app(app.Settings(data_dir=data_dir), CONNECTORS)
        service = application.state.service
        service.database.close()
        for route in application.routes:
            # Of the console, only the address is public.
            if route.path == "/console" or not route.path.startswith("/console"):
                self.offers[f"route {route.path}"] += getattr(route, "methods", ["GET"])
        for metric in vars(service.metrics).values():
            if hasattr(metric, "_labelnames"):
                self.offers["metrics"].append(f"{metric._type} {metric._name} {sorted(metric._labelnames)}")
        prefix = app.Settings.model_config["env_prefix"]
        for name, setting in app.Settings.model_fields.items():
            self._takes("settings", f"{prefix}{name.upper()}", setting.is_required())

    def _source(self, connector):
        forms = {f"auth {each.id}": each.inputs for each in connector.auth}
        forms |= {f"action {each.id}": each.inputs for each in connector.actions}
        forms[f"filters of {connector.id}"] = connector.filters
        self.offers[connector.id] += forms
        for form, inputs in forms.items():
            for entry in inputs:
                self._takes(form, entry.id, not entry.optional)
                self.offers[form] += [f"{entry.id}={value}" for value in getattr(entry, "choices", ()) or ()]
        types = {stream.type.id: stream.type for stream in connector.streams}
        for type_id, entity_type in types.items():
            for field_id, field in entity_type.describe(types).items():
                link = field.get("relation", {})
                shape = [field["type"], field.get("subType"), link.get("cardinality"), link.get("targetType")]
                self.offers[f"type {type_id}"].append(f"{field_id} {shape}")

    def _command(self, command):
        for parameter in command.params:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                self._takes(f"command {command.name}", flag, parameter.required)
                self.offers[f"command {command.name}"].append(f"{flag} {parameter.envvar}")

    def _python(self, name, value):
        if inspect.isfunction(value):
            self._signature(name, value)
        elif inspect.isclass(value) and value is not app.Settings:
            own = [each for each in value.__mro__ if each.__module__.startswith(("connectors", "schema"))]
            self.offers[name] += [f"is a {each.__name__}" for each in own if each.__name__[0] != "_"]
            self.needs[name] += getattr(value, "__abstractmethods__", ())
            members = {key for each in own for key in (*vars(each), *inspect.get_annotations(each))}
            for member in members:
                if member == "__init__" or not member.startswith("_"):
                    self.offers[name].append(member)
                    if inspect.isroutine(method := getattr(value, member, None)):
                        self._signature(f"{name}.{member}", method)

    def _signature(self, name, function):
        self.offers[name].append("async" if inspect.iscoroutinefunction(function) else "plain")
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            starred = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            self._takes(name, each.name, each.default is each.empty and not starred)
            if each.kind is each.POSITIONAL_OR_KEYWORD:
                self.offers[name].append(f"{each.name} in place {place}")

    def _takes(self, owner, name, required):
        self.offers[owner].append(name)
        if required:
            self.needs[owner].append(name)


if __name__ == "__main__":
    print(json.dumps(vars(Surface(sys.argv[1]))))
