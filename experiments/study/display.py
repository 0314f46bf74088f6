"""How a study looks in a notebook."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mimicry_abm.experiments.study.study import Study

_LONGEST_LISTING = 200  # points


def _some(values: Iterable[Any]) -> str:
    """The distinct values, without the middle of a long list."""
    texts = [f"{v:g}" if isinstance(v, float) else str(v) for v in dict.fromkeys(values)]
    if len(texts) > 12:
        return f"{', '.join(texts[:5])}, …, {texts[-1]} ({len(texts):,} values)"
    return ", ".join(texts)


def as_html(study: "Study") -> str:
    """What is simulated and what varies, with any cautions and the whole study file."""
    first = study.points[0]
    rows = [("species", ", ".join(first.parameters.species))]
    fixed = [key for key in ("size", "horizon") if not study.varies(key)]
    rows += [(key, f"{getattr(first.settings, key):g}") for key in fixed]
    if study.names:
        rows.append(("sites", _some(study.names)))
    rows += [(f"{key} (varied)", _some(p.label[key] for p in study.points)) for key in study.keys]
    left = 'style="text-align: left"'
    cells = "".join(
        f"<tr><th {left}>{escape(key)}</th><td {left}>{escape(text)}</td></tr>"
        for key, text in rows
    )
    parts = [f"<p><b>{escape(repr(study)[1:-1])}</b></p><table>{cells}</table>"]
    parts += [f"<p><b>Caution.</b> {escape(text)}</p>" for text in study.cautions()]
    if len(study.points) <= _LONGEST_LISTING:
        listing = escape(study.to_toml())
        parts.append(f"<details><summary>Every value</summary><pre>{listing}</pre></details>")
    return f"<div>{''.join(parts)}</div>"
