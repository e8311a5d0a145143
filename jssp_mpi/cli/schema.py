"""`schema`: the manifest's JSON Schema."""

import json


def command() -> None:
    """Print the manifest's JSON Schema, for completion and checks in an editor."""
    from jssp_mpi.manifest.schema import manifest_schema

    print(json.dumps(manifest_schema(), indent=2))
