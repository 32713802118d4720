"""The most central node of each day: slices from the store, betweenness from NetworkX."""

import networkx as nx
from timereach import TemporalStore, generate

DAY = 86_400
store = TemporalStore(generate(nodes=300, events=40_000, model="heavy-tailed"))

for day in range(4):
    graph = nx.Graph(store.slice(day * DAY, (day + 1) * DAY).to_networkx(directed=False))
    node, centrality = max(nx.betweenness_centrality(graph).items(), key=lambda pair: pair[1])
    print(f"Day {day + 1}: {len(graph)} nodes; node {node} has the highest betweenness, {centrality:.3f}")
