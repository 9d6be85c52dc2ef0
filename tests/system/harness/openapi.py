"""Requests whose responses are held against the OpenAPI document."""

import json
import re

import jsonschema

from .server import ROOT

OPENAPI = json.loads((ROOT / "schema" / "openapi.json").read_text())
RESOLVER = jsonschema.RefResolver.from_schema(OPENAPI)


def checked_api(lab):
    def call(method, path, body=None, status=200, **options):
        response = lab.rest(method, path, body, **options)
        assert response.status == status, response.body
        [item] = [item for template, item in OPENAPI["paths"].items()
                  if re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), path.split("?")[0])]
        described = item[method.lower()]["responses"][str(status)]
        described = RESOLVER.resolve(described["$ref"])[1] if "$ref" in described else described
        if response.body:
            schema = described["content"][response.headers["Content-Type"].split(";")[0]]["schema"]
            jsonschema.validate(response.body, schema, resolver=RESOLVER)
        return response.body
    return call
