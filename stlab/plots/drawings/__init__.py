"""The drawings that explain a mechanism and need no data. A lesson shows one by its name."""

from collections.abc import Callable

from stlab.errors import check_choice
from stlab.plots.drawings import attention, autost, forecasting, graphs, recurrent
from stlab.plots.style import show

# Each function draws a new figure. Its docstring is the alternative text.
DRAWINGS: dict[str, Callable[[], None]] = {
    "recurrent network": recurrent.unrolled,
    "rnn cell": recurrent.rnn_cell,
    "backpropagation through time": recurrent.backpropagation,
    "gru cell": recurrent.gru_cell,
    "lstm cell": recurrent.lstm_cell,
    "direct and recursive": recurrent.direct_and_recursive,
    "teacher forcing": recurrent.teacher_forcing,
    "scheduled sampling": recurrent.scheduled_sampling,
    "message passing": graphs.message_passing,
    "graph convolution": graphs.graph_convolution,
    "diffusion convolution": graphs.diffusion_convolution,
    "learned adjacency": graphs.learned_adjacency,
    "attention": attention.weighted_average,
    "embedding": attention.embedding,
    "query, key and value": attention.query_key_value,
    "self-attention": attention.self_attention,
    "attention heads": attention.heads,
    "positional embedding": attention.positional_embedding,
    "generated weights": attention.generated_weights,
    "hypernetwork": attention.hypernetwork,
    "architecture search": autost.idea,
    "closeness, period and trend": autost.time_line,
    "receptive field": autost.receptive_field,
    "two cities": autost.two_cities,
    "alternating steps": autost.alternating_steps,
    "autost": autost.whole_model,
    "separable convolution": autost.separable,
    "mixed layer": autost.mixed_layer,
    "folding": autost.folding,
    "darts and autost": autost.darts,
    "autost backbones": autost.backbones,
    "sliding window": forecasting.sliding_window,
    "split in time": forecasting.split_in_time,
    "states on a graph": forecasting.states_on_a_graph,
    "graph gru cell": forecasting.graph_gru_cell,
    "graph gru forecaster": forecasting.graph_gru_forecaster,
    "training loop": forecasting.training_loop,
    "evaluation pipeline": forecasting.evaluation_pipeline,
}


def show_diagram(name: str) -> None:
    """Show one of the lessons' diagrams, such as "gru cell", with its alternative text."""
    check_choice("diagram", name, DRAWINGS)
    draw = DRAWINGS[name]
    draw()
    description = draw.__doc__ or name
    on_one_line = " ".join(description.split())
    show(on_one_line)
