"""The controls that choose what the picture shows, and the probe's fields."""

from collections.abc import Callable, Sequence

import ipywidgets

from robustnb.widgets.parts.browser import Markup, button
from robustnb.widgets.parts.layout import box, control, menu, set_visible

PLANES = {"inputs": "two inputs", "curvature": "main curvature"}
SPACES = {"standard": "standard normal", "physical": "physical"}


class ViewControls:
    """``assign`` gets ``pair``, ``iteration`` and ``probe`` as the user sets them."""

    def __init__(self, names: Sequence[str], assign: Callable[..., None]) -> None:
        self._assign, self._is_showing = assign, False
        self.plane, self.space = menu("Plane", PLANES), menu("Space", SPACES)
        self.pair = [control(ipywidgets.Dropdown, a, "rn-name", options=names) for a in "xy"]
        self.samples = control(ipywidgets.Checkbox, "Show runs", indent=False)
        self.step = control(ipywidgets.IntSlider, "Search step", "rn-step", max=0)
        self._player = ipywidgets.Play(interval=700, _dom_classes=["rn-hidden"])
        self._player.observe(lambda change: setattr(self.step, "value", change.new), "value")
        self.play = Markup(html=button("play", "▶ Play"), on_click=lambda _key: self._play())
        self.probe = [
            control(ipywidgets.FloatText, caption, "rn-coordinate", step=0.1)
            for caption in ("◆ Probe at u", ",")
        ]
        self.reading = Markup("rn-caption rn-reading")
        self._search = box("rn-row", self.step, self.play, self._player)
        self.widget = box("rn-row", self.plane, *self.pair, self.space, self.samples, self._search)
        self.probe_widget = box("rn-column", box("rn-row rn-probe", *self.probe), self.reading)
        self._has_choice = len(names) > 2
        set_visible(self.plane, self._has_choice)
        for place, choice in enumerate(self.pair):
            choice.observe(
                self._from_user(lambda c, place=place: self._pick(place, c.old)), "value"
            )
        self.step.observe(self._from_user(self._stepped), "value")
        for field in self.probe:
            field.observe(self._from_user(self._typed), "value")

    def show(self, pair: tuple[str, str] | None, steps: int, iteration: int | None) -> None:
        """``pair`` is None for a plane that no two inputs span."""
        for choice in self.pair:
            set_visible(choice, self._has_choice and pair is not None)
        set_visible(self.space, pair is not None)
        set_visible(self._search, steps > 1)
        last = max(steps - 1, 0)
        self._quietly(self.step, max=last, value=last if iteration is None else iteration)
        for choice, name in zip(self.pair, pair or (), strict=False):
            self._quietly(choice, value=name)

    def show_probe(self, point: tuple[float, float]) -> None:
        for field, value in zip(self.probe, point, strict=True):
            self._quietly(field, value=round(value, 2))

    def _quietly(self, part: ipywidgets.Widget, **traits: object) -> None:
        self._is_showing = True
        try:
            for name, value in traits.items():
                setattr(part, name, value)
        finally:
            self._is_showing = False

    def _from_user(self, action: Callable[..., None]) -> Callable[[object], None]:
        return lambda change: None if self._is_showing else action(change)

    def _pick(self, place: int, before: str) -> None:
        pair = [choice.value for choice in self.pair]
        if pair[0] == pair[1]:  # Choosing the other axis's input swaps the two.
            pair[1 - place] = before
        self._assign(pair=tuple(pair))

    def _stepped(self, _change: object) -> None:
        self._assign(iteration=None if self.step.value == self.step.max else self.step.value)

    def _typed(self, _change: object) -> None:
        self._assign(probe=tuple(field.value for field in self.probe))

    def _play(self) -> None:
        self._player.playing = False
        self._player.max = self.step.max
        self._player.value = self.step.value = 0
        self._player.playing = True
