"""What a newer OpenAPI schema takes away from a client of an older one."""

import math

_PROSE = {"title", "description", "summary", "example", "examples", "tags", "deprecated", "info"}
_BY_NAME = {"properties", "schemas", "headers"}
# pydantic writes a bound as `ge` or `le` when it follows a validator.
_LIMITS = {
    "lowest value": (1, ("minimum", "ge"), ("exclusiveMinimum", "gt")),
    "highest value": (-1, ("maximum", "le"), ("exclusiveMaximum", "lt")),
    **{f"min{what}": (1, (f"min{what}",), ()) for what in ("Length", "Items", "Properties")},
    **{f"max{what}": (-1, (f"max{what}",), ()) for what in ("Length", "Items", "Properties")},
}
_PARTS = ("items", "additionalProperties", "propertyNames")
_UNDERSTOOD = {"type", "const", "properties", "required", "default", "discriminator", *_PARTS}
_UNDERSTOOD |= {word for _, closed, strict in _LIMITS.values() for word in closed + strict}


def without_prose(value, by_name=False):
    if isinstance(value, list):
        return [without_prose(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: without_prose(item, not by_name and key in _BY_NAME)
        for key, item in value.items()
        if by_name or key not in _PROSE
    }


def _alternatives(schema, components):
    """Unions and enums as flat lists, each member with the name of its component, if any."""
    if isinstance(schema, bool):
        return [(None, {})] if schema else []
    if "$ref" in schema:
        name = schema["$ref"].rpartition("/")[2]
        found = _alternatives(components[name], components)
        return [(inner or name, member) for inner, member in found]
    for word, as_member in (
        ("anyOf", dict),
        ("oneOf", dict),
        ("enum", lambda value: {"const": value}),
        ("type", lambda kind: {"type": kind}),
    ):
        if isinstance(schema.get(word), list):
            rest = {key: item for key, item in schema.items() if key != word}
            members = (rest | as_member(member) for member in schema[word])
            return [each for member in members for each in _alternatives(member, components)]
    return [(None, schema)]


def _tightness(schema, sign, closed, strict):
    given = [(sign * schema[word], word in strict) for word in closed + strict if word in schema]
    return max(given, default=(-math.inf, False))


def _is_of_kind(old, new):
    kinds = old.get("type"), new.get("type")
    same_type = kinds[1] in (None, kinds[0]) or kinds == ("integer", "number")
    return same_type and ("const" not in new or old.get("const", ...) == new["const"])


class Schemas:
    """Compares schemas. `sent` is true of what a client sends, and false of what it reads."""

    def __init__(self, old_components=None, new_components=None):
        self._old, self._new, self._compared = old_components, new_components, {}

    def breaks(self, old, new, at, sent):
        if sent and isinstance(old, dict) and "default" in old:
            default = new.get("default", old["default"]) if isinstance(new, dict) else None
            if default != old["default"]:
                yield f"{at}: its default is now {default!r}"
        offered = _alternatives(new, self._new)
        for name, member in _alternatives(old, self._old):
            heirs = [pair for pair in offered if _is_of_kind(member, pair[1])]
            heirs = [pair for pair in heirs if name and pair[0] == name] or heirs
            if heirs:
                yield from min((self._once(name, member, *h, at, sent) for h in heirs), key=len)
            elif sent or member.get("type") != "null":
                yield f"{at}: {name or member.get('const', member.get('type', 'any'))!r} is gone"

    def _once(self, name, old, heir, new, at, sent):
        if not (name and heir and "properties" in old):
            return list(self._within(old, new, at, sent))
        if (key := (name, heir, sent)) not in self._compared:
            self._compared[key] = []  # A component may hold itself.
            self._compared[key] = list(self._within(old, new, name, sent))
        return self._compared[key]

    def _within(self, old, new, at, sent):
        fields = new.get("properties", {})
        for name, field in old.get("properties", {}).items():
            if name in fields:
                yield from self.breaks(field, fields[name], f"{at}.{name}", sent)
            else:
                yield f"{at}.{name} is gone"
        for part in _PARTS:
            if part in old or (sent and part in new):
                yield from self.breaks(old.get(part, {}), new.get(part, {}), f"{at}[{part}]", sent)
        before, after = set(old.get("required", ())), set(new.get("required", ()))
        if sent:
            yield from (f"{at}.{name} is now required" for name in after - before)
            yield from () if "const" in old else self._narrowed(old, new, at)
        # Only requests refuse unknown fields. One that a result echoes is free to widen.
        elif old.get("additionalProperties") is not False:
            yield from (f"{at}.{name} may now be left out" for name in (before - after) & {*fields})

    def _narrowed(self, old, new, at):
        for name, limit in _LIMITS.items():
            if _tightness(new, *limit) > _tightness(old, *limit):
                yield f"{at}: its {name} is tighter"
        for word in new.keys() - _UNDERSTOOD:
            if new[word] != old.get(word):
                yield f"{at}: its {word} is now {new[word]!r}"


def _pairs(old, new, at, gone):
    gone += [f"{at}{key} is gone" for key in old if key not in new]
    return [(f"{at}{key}", old[key], new[key]) for key in old if key in new]


def _inputs(operation):
    found = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", ())}
    return found | ({"body": operation["requestBody"]} if "requestBody" in operation else {})


def breaks(old, new):
    old, new, found = without_prose(old), without_prose(new), []
    components = old["components"]["schemas"], new["components"]["schemas"]
    _pairs(*components, "component ", found)
    schemas = Schemas(*components)

    def compare(at, then, now, sent):
        if "schema" in then:
            found.extend(schemas.breaks(then["schema"], now.get("schema", {}), at, sent))
        for part in ("content", "headers"):
            for pair in _pairs(then.get(part, {}), now.get(part, {}), f"{at} ", found):
                compare(*pair, sent)

    for path, *methods in _pairs(old["paths"], new["paths"], "", found):
        for at, then, now in _pairs(*methods, f"{path} ", found):
            if then["operationId"] != now["operationId"]:
                found.append(f"{at}: its operationId is now {now['operationId']}")
            for name, given in _inputs(now).items():
                if given.get("required") and not _inputs(then).get(name, {}).get("required"):
                    found.append(f"{at} {name} is now required")
            for pair in _pairs(_inputs(then), _inputs(now), f"{at} ", found):
                compare(*pair, sent=True)
            for pair in _pairs(then["responses"], now["responses"], f"{at} ", found):
                compare(*pair, sent=False)
    return sorted(set(found))
