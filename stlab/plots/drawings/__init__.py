"""The drawings that explain a mechanism and need no data. A lesson shows one by its name."""

from collections.abc import Callable

from stlab.errors import check_choice
from stlab.plots.drawings import attention, forecasting, graphs, himnet, hyperst, msdr, own_data, recurrent, stnn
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
    "hyperst idea": hyperst.idea,
    "lake": hyperst.lake,
    "st-lstm": hyperst.concatenation,
    "hyperst modules": hyperst.modules,
    "general layer": hyperst.general_layer,
    "scaled layer": hyperst.scaled_layer,
    "spatial module": hyperst.spatial_module,
    "lstm-d gate": hyperst.gate,
    "lstm-d": hyperst.whole_model,
    "shuffled attributes": hyperst.shuffled_attributes,
    "folded weights": hyperst.folded_weights,
    "lstm-g pool": hyperst.weight_pool,
    "location-based convolution": hyperst.local_convolution,
    "scaled graph convolution": hyperst.scaled_graph_convolution,
    "one step back and several": msdr.steps_back,
    "msdr queue": msdr.queue,
    "relation vectors": msdr.relation_vectors,
    "attention over lags": msdr.lag_attention,
    "msdr cell": msdr.cell,
    "msdr encoder and decoder": msdr.encoder_decoder,
    "gmsdr operator": msdr.graph_operator,
    "gmsdr cell": msdr.graph_cell,
    "kinds of relation": msdr.kinds_of_relation,
    "attention per node and per graph": msdr.graph_wide_attention,
    "demand operator": msdr.demand_operator,
    "msdr layers": msdr.two_layers,
    "repeated scores": msdr.repeated_scores,
    "stnn idea": stnn.idea,
    "rolling origin": stnn.rolling_origin,
    "weight patterns": stnn.weight_patterns,
    "state-space model": stnn.state_space,
    "table of states": stnn.table_of_states,
    "stnn transition": stnn.transition,
    "kinds of relation": stnn.relations,
    "stnn loss": stnn.loss,
    "stnn variants": stnn.variants,
    "edge list": stnn.edge_list,
    "sliding window": forecasting.sliding_window,
    "split in time": forecasting.split_in_time,
    "states on a graph": forecasting.states_on_a_graph,
    "graph gru cell": forecasting.graph_gru_cell,
    "graph gru forecaster": forecasting.graph_gru_forecaster,
    "training loop": forecasting.training_loop,
    "from a file to a forecast": own_data.file_to_forecast,
    "windows at a boundary": own_data.windows_at_a_boundary,
    "block bootstrap": own_data.block_bootstrap,
    "rank of a new error": own_data.rank_of_a_new_error,
    "pooling errors": own_data.pooling_errors,
    "evaluation pipeline": forecasting.evaluation_pipeline,
    "three kinds of weights": himnet.three_kinds_of_weights,
    "parameter pool": himnet.parameter_pool,
    "himnet": himnet.whole,
    "himnet: temporal": himnet.temporal_part,
    "himnet: spatial": himnet.spatial_part,
    "himnet: spatio-temporal": himnet.spatio_temporal_part,
    "who shares weights": himnet.who_shares_weights,
    "temporal embedding": himnet.temporal_embedding,
    "two jobs of the spatial embedding": himnet.two_jobs,
    "himnet's decoder": himnet.decoder_steps,
    "generate once": himnet.generate_once,
    "order of work": himnet.order_of_work,
}


def show_diagram(name: str) -> None:
    """Show one of the lessons' diagrams, such as "gru cell", with its alternative text."""
    check_choice("diagram", name, DRAWINGS)
    draw = DRAWINGS[name]
    draw()
    description = draw.__doc__ or name
    on_one_line = " ".join(description.split())
    show(on_one_line)
