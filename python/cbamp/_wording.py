"""The command's messages, worded for arguments instead of files and flags."""

import json
import re
from typing import Any, Collection, Mapping, Optional

# What may follow a flag as its value, rather than as the next word of the sentence.
NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
CHOICE = (r"[a-z-]+:[^\s;]*[^\s;.,]|auto|off|amp|unitary|ep|full-ep|real-amp|single|double|re-im|real"
          r"|gaussian|sign|magnitude|outliers|clipped|quantized")
FLAG = re.compile(rf"(?<![\w-])(?:--([a-z][a-z0-9-]*)|-([Ay]))(?: (?:({NUMBER})|({CHOICE})|[A-Z]{{3,}}))?(?![\w-])")

PHRASES = [
    (r'invalid argument (".*") for "(?:-., )?(--[\w-]+)" flag: strconv\.ParseFloat: .*?: invalid syntax',
     r"\2 must be a single number, not \1"),
    (r'invalid argument (".*") for "(?:-., )?(--[\w-]+)" flag', r"\2 cannot be \1"),
    (r"ampctl convert --transpose turns an array", "pass y.T"),
    (r"ampctl (prior|likelihood) check", r"cbamp.check_\1"),
    (r"ampctl (solve|predict|threshold|validate)", r"cbamp.\1"),
    (r"(cbamp\.\w+) --help", r"help(\1)"),
    (r"\s*Nothing was written$", ""),
    (r"plugin -(?: failed)?: ", ""),
    (r"^(?:operator )?given: | \(given\)", ""),
    (r"Forward of given", "A.matvec"),
    (r"Adjoint of given", "A.rmatvec"),
    (r", so the plugin was killed", ""),
    (r"; rename its (\w+), or name the plugin only once", r"; give your \1 another name"),
]


class Wording:
    def __init__(self, paths: Mapping[str, str], switches: Collection[str]) -> None:
        """paths gives the argument that each path stands for; switches are the arguments that are True or False."""
        self._paths, self._switches = paths, switches

    def __call__(self, text: str) -> str:
        for path, name in self._paths.items():
            path = re.escape(path)
            text = re.sub(rf" \({path}\)|(?<=: ){path}: ", "", text)
            text = re.sub(rf'"{path}"', '"an array"', text)
            text = re.sub(rf"{path}(?!\d)", name, text)
        for pattern, replacement in PHRASES:
            text = re.sub(pattern, replacement, text)
        return FLAG.sub(self._keyword, text).replace('"an array"', "an array")

    def _keyword(self, match: "re.Match[str]") -> str:
        flag, letter, number, choice = match.groups()
        name = letter or flag.replace("-", "_")
        if name == "fourier":
            return "the shape of Fourier" if match.string[match.end():].startswith(" must") else "Fourier"
        if name in self._switches:
            return name + "=True" + match[0][2 + len(name):]
        return f"{name}={number}" if number else f'{name}="{choice}"' if choice else name

    def warning(self, text: str, advice: Optional[Mapping[str, str]]) -> str:
        """Words a warning's advice from its data, so that a value is never taken for part of the sentence."""
        if not advice:
            return self(text)
        before, _, after = text.partition(advice["text"])
        name, value = advice["setting"].replace("-", "_"), advice["value"]
        if value == "FILE":
            setting = f"an array as {name}"
        elif not value or re.fullmatch(NUMBER, value):
            setting = f"{name}={value or True}"
        else:
            setting = f"{name}={json.dumps(value, ensure_ascii=False)}"
        return f"{self(before)}pass {setting}{self(after)}"

    def within(self, value: Any, key: str = "") -> Any:
        """Rewords the sentences in a command's JSON."""
        if isinstance(value, dict):
            worded = {key: self.within(item, key) for key, item in value.items()}
            if value.get("warning_advice"):
                worded["warnings"] = list(map(self.warning, value["warnings"], value["warning_advice"]))
            return worded
        if isinstance(value, list):
            return [self.within(item, key) for item in value]
        if isinstance(value, str) and "@" in value and key in ("prior", "true_prior", "used"):
            return self(value)
        return self(value) if isinstance(value, str) and key in ("warnings", "error", "reason", "detail") else value
