"""The file of settings that `stijl deploy` hands to the functions, as one stack parameter."""

import json
from pathlib import Path

from chalicelib.settings import InvalidSettings, Settings, variable_name
from chalicelib.text import marked_encoding

# Lambda allows 4 KB of environment in all.
_MAX_BYTES = 3_000
_NOT_FROM_FILE = {"table", "bucket", "admin_password", "mail_from", "kinesis_stream"}


def settings_parameter(file: Path) -> str:
    """Checked here, as a bad setting would otherwise fail every request of the deployed site."""
    known = {variable_name(field) for field in Settings.model_fields.keys() - _NOT_FROM_FILE}
    variables = {}
    for number, line in enumerate(_text_of(file).splitlines(), start=1):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        name, equals, value = (part.strip() for part in line.removeprefix("export ").partition("="))
        if not equals or name not in known:
            raise InvalidSettings(f"{file}, line {number}: not a setting that a file can give")
        is_quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "\"'"
        variables[name] = value[1:-1] if is_quoted else value
    Settings.from_environment(variables)
    encoded = json.dumps(variables)
    if len(encoded) > _MAX_BYTES:
        raise InvalidSettings(f"{file} holds more than {_MAX_BYTES} bytes")
    return encoded


def _text_of(file: Path) -> str:
    content = file.read_bytes()
    try:
        return content.decode(marked_encoding(content) or "UTF-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        number = content.count(b"\n", 0, error.start) + 1
        raise InvalidSettings(f"{file}, line {number}: save the file as UTF-8") from None
