"""Draws the time of each operation on several servers, as dots on a logarithmic scale."""

import math
from collections.abc import Mapping
from xml.sax.saxutils import escape

WIDTH, LEFT, RIGHT, TOP, ROW = 760, 60, 660, 84, 22
# Colours that stay apart for colour-blind readers, each with a shape of its own.
MARKS = (
    '<circle r="5" fill="#0072b2" transform="translate({x:.1f} {y})"/>',
    '<path d="M0-6 6 0 0 6-6 0z" fill="#d55e00" transform="translate({x:.1f} {y})"/>',
    '<circle r="4" fill="none" stroke="#0072b2" stroke-width="1.5" transform="translate({x:.1f} {y})"/>',
)


def text(x: float, y: float, content: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {attributes}>{escape(content)}</text>'


def svg(title: str, series: Mapping[str, Mapping[str, float]]) -> str:
    """`series` has milliseconds by server and operation. The last column is the second server's over the first's."""
    first, second, *_ = series.values()
    times = [ms for by_operation in series.values() for ms in by_operation.values()]
    low, high = math.floor(math.log10(min(times))), math.floor(math.log10(max(times))) + 1
    bottom = TOP + ROW * len(first)

    def position(ms: float) -> float:
        return LEFT + (math.log10(ms) - low) / (high - low) * (RIGHT - LEFT)

    parts = [f"<title>{escape(title)}</title>", '<rect width="100%" height="100%" fill="#fff"/>']
    parts.append(text(16, 26, title, 'font-size="15" font-weight="bold"'))
    for number, (name, mark) in enumerate(zip(series, MARKS, strict=False)):
        parts += [mark.format(x=LEFT + 190 * number, y=50), text(LEFT + 190 * number + 12, 54, name)]
    parts.append(text(WIDTH - 16, TOP - 10, "times faster", 'text-anchor="end"'))
    for power in range(low, high + 1):
        x = position(10.0**power)
        parts.append(f'<path d="M{x:.1f} {TOP - 6}V{bottom}" stroke="#ddd"/>')
        parts.append(text(x, bottom + 16, f"{10.0**power:g} ms", 'text-anchor="middle"'))
    for row, operation in enumerate(first):
        y = TOP + ROW * row + ROW // 2
        parts.append(text(16, y + 4, operation))
        parts.append(
            f'<path d="M{position(first[operation]):.1f} {y}H{position(second[operation]):.1f}" stroke="#aaa"/>'
        )
        for by_operation, mark in zip(series.values(), MARKS, strict=False):
            parts.append(mark.format(x=position(by_operation[operation]), y=y))
        parts.append(text(WIDTH - 16, y + 4, f"{second[operation] / first[operation]:.1f}", 'text-anchor="end"'))
    size = f'width="{WIDTH}" height="{bottom + 30}" viewBox="0 0 {WIDTH} {bottom + 30}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12" fill="#222">'
    return "\n".join([head, *parts, "</svg>", ""])
