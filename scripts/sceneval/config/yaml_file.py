"""Reading a config file. The command does so before it starts Snakemake, so this imports little."""

from pathlib import Path
from typing import Any

import yaml

from sceneval.errors import ConfigError


class _Loader(yaml.SafeLoader):
    """YAML keeps the last of two equal keys, which would silently drop a method."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: str | Path) -> dict[str, Any]:
    try:
        content = yaml.load(Path(path).read_bytes(), _Loader)
    except OSError as error:
        raise ConfigError(f"cannot read the config {path}: {error.strerror}") from error
    except yaml.MarkedYAMLError as error:
        raise ConfigError(f"{path}, line {error.problem_mark.line + 1}: {error.problem}") from error
    except yaml.YAMLError as error:
        raise ConfigError(f"{path} is not UTF-8 text: save it with that encoding") from error
    if not isinstance(content, dict):
        raise ConfigError(f"{path} should hold keys such as `model:` and `data:`")
    return content
