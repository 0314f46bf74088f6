"""The app's page: Mesa's SolaraViz, the controls and the charts."""

from functools import partial
from typing import Any, get_args

import solara
from mesa.visualization import Slider, SolaraViz
from mesa.visualization.utils import update_counter

from mimicry_abm.experiments.app import server
from mimicry_abm.experiments.app.charts import charts
from mimicry_abm.experiments.app.live import LiveModel
from mimicry_abm.experiments.study.keys import dotted
from mimicry_abm.meanfield.community import PredatorTraits
from mimicry_abm.meanfield.errors import InputError

_GRID = "display: grid; grid-template-columns: repeat(auto-fit, minmax({}px, 1fr)); gap: 4px 24px"


@solara.component
def Page() -> None:
    seed = server.first_study().points[0].settings.seed
    study = solara.use_reactive(server.first_study())
    first: LiveModel = solara.use_memo(lambda: LiveModel(study.peek, seed), [])
    model: solara.Reactive[LiveModel] = solara.use_reactive(first)
    problem = solara.use_reactive("")

    def change(key: str, value: Any) -> None:
        try:
            changed = study.value.set({key: value})
            restarted = LiveModel(lambda: changed, model.value.study.points[0].settings.seed)
        except (InputError, ArithmeticError) as error:
            problem.value = str(error)
        else:
            study.value, model.value, problem.value = changed, restarted, ""

    def stop() -> None:
        model.peek().running = False

    solara.use_effect(lambda: stop, [])  # or SolaraViz would play on after the page is closed
    seeds = Slider("Seed (at Reset)", seed, max(0, seed - 49), seed + 49, 1)
    keywords = {"settings": study.peek, "seed": seeds}
    solara.Title("Mimicry")
    SolaraViz(model, model_params=keywords, name="Mimicry: individual predators and the ODE")
    with solara.Column(style="padding: 12px 20px"):
        Controls(first, model.value, change)
        if problem.value:
            with solara.Error():
                solara.Text(problem.value)
        Charts(model.value)


@solara.component
def Controls(first: LiveModel, model: LiveModel, change: Any) -> None:
    """Any change restarts the run. The sliders reach at least to the values of `first`."""
    parameters, dormant = model.parameters, model.parameters.dormant_keys()

    def slider(label: str, key: str, value: float, low: float, high: float, step: float) -> None:
        with solara.Div().key(key):
            solara.Text(f"{label} = {value:g}")
            solara.SliderFloat("", value, low, high, step, on_value=partial(change, key))

    def select(label: str, key: str, value: str, choices: tuple[str, ...]) -> None:
        solara.Select(label, list(choices), value, on_value=partial(change, key)).key(key)

    with solara.Div(style=_GRID.format(150)):
        for name in parameters.mimics:
            label = "k" if len(parameters.mimics) == 1 else f"k of {name}"
            mimic = parameters.prey[name]
            step = 1 / (mimic.classes - 1) if mimic.evolves else 0.01
            slider(label, dotted(("prey", name, "k")), mimic.k, 0, 1, step)
        slider("size", "size", model.size, min(5, first.size), max(200, first.size), 5)
        for name, low, high in (("memory", 0.1, 5), ("learning_rate", 0.05, 1)):
            if (key := f"predator.{name}") not in dormant:
                start, value = first.parameters.value_of(key), parameters.value_of(key)
                slider(name, key, value, min(low, start), max(high, start), low)
        for label, name in (("predator kind", "kind"), ("rule of learning", "rule")):
            if (key := f"predator.{name}") not in dormant:
                choices = get_args(PredatorTraits.model_fields[name].annotation)
                select(label, key, getattr(parameters.predator, name), choices)
        select("recognition", "recognition", parameters.recognition, ("fixed", "abundance"))
        solara.FileDownload(model.study.to_toml, "study.toml", "Save study")


@solara.component
def Charts(model: LiveModel) -> None:
    update_counter.get()
    frame = model.frame
    solara.Text(f"time = {frame.rows[-1]['time']:g}")
    with solara.Div(style=_GRID.format(280)):
        for chart in charts(model.parameters, frame):
            solara.FigureEcharts(chart, attributes={"style": "height: 285px"}, responsive=True)
