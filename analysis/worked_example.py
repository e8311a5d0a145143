"""From a results file to a ranking, its tests and a figure, on the public API alone.

    python analysis/worked_example.py RESULTS.h5 FIGURE.png [INSTANCE]

The figure shows one instance, by default the first: the fronts (with one objective, convergence),
the spread of the runs, and the schedule with the least makespan.
"""

import argparse

from matplotlib.figure import Figure

from jssp_mpi.analysis import figures, open_results

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("results")
parser.add_argument("figure")
parser.add_argument("instance", nargs="?")
options = parser.parse_args()

results = open_results(options.results)
for warning in results.warnings:
    print("Warning:", warning)

# Runs with other objectives or due dates are other comparisons. The last has the most objectives.
comparison = results.comparisons[-1]
objectives, metric = comparison.objectives, comparison.metrics[0]
print(comparison.summary[[metric, "mean_rank", "cpu_seconds"]], end="\n\n")
several = len(comparison.instances) > 1
tests = comparison.across_instances() if several else comparison.within_instances()
print(tests.to_string(index=False))

instance = options.instance or comparison.instances[0]
figure = Figure(figsize=(10, 6.4), layout="constrained")
axes = figure.subplot_mosaic([["search", "runs"], ["gantt", "gantt"]])
if len(objectives) > 1:
    figures.plot_fronts(axes["search"], comparison.fronts(instance), objectives)
else:
    figures.plot_convergence(axes["search"], comparison.traces(instance), objectives)
axes["search"].legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=4, frameon=False)
figures.plot_boxes(
    axes["runs"], comparison.samples(instance), metric.replace("_", " ").capitalize()
)

# Each row of `fronts` leads to its schedule.
points = results.fronts.query("instance == @instance and algorithm in @comparison.algorithms")
best = points.sort_values(list(objectives)).iloc[0]
schedule = results.schedule(instance, best["algorithm"], best["seed"], best["solution"])
figures.plot_gantt(axes["gantt"], schedule)
axes["gantt"].set_xlabel(f"Time (makespan {schedule.makespan}, critical path outlined)")
figures.save_figure(figure, options.figure)
