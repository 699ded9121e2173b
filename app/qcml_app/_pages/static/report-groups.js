// The runs together, from the sample to the identifications.
"use strict";

const MOST_OVERLAID = 10;
const MOST_BOXES = 40;

function groupsView({entries, terms, verdicts, comparison: {metrics}}, trend, open) {
  const when = (n) => verdicts[n].acquired_at || "";
  const inOrder = verdicts.map((_, n) => n).sort((a, b) => when(a).localeCompare(when(b)));
  const byTerm = Map.groupBy(inOrder.flatMap((n) => entries[n].shaped.filter((item) => item.kind === "box" || isChromatogram(item)).map((item) => ({n, item}))), ({item}) => item.term);

  function together([number, all]) {
    const [term, isBox] = [terms[number], all[0].item.kind === "box"];
    const own = all.filter(({item}) => item.kind === all[0].item.kind).slice(isBox ? -MOST_BOXES : -MOST_OVERLAID);
    const about = [own.length < verdicts.length && `The last ${own.length} runs that have it.`, term.advice].filter(Boolean).join(" ");
    const hasFailed = ({n}) => verdicts[n].verdict === "fail";
    if (!isBox) {
      const traces = own.map((each) => traceOf(each.item, shortened(entries[each.n].label, 24) + (hasFailed(each) ? " (failed)" : ""), hasFailed(each) && {dash: "dot"}));
      const [x, y] = own[0].item.plotted.map((column) => ({title: own[0].item.columns[column]}));
      return el(".wide", card(capital(term.plain), about, plot(340, traces, {xaxis: x, yaxis: y})));
    }
    const traces = [false, true].map((failed) => own.filter((each) => hasFailed(each) === failed)).map((part, failed) =>
      boxes(part.map((each) => own.indexOf(each)), part.map(({item}) => item.cells[1]), {name: failed ? "failed" : "other runs", width: 0.6, marker: {color: failed ? tone("error") : PALETTE[0]}}));
    const xaxis = {tickvals: own.map((_, at) => at), ticktext: own.map(({n}) => shortened(entries[n].label, 14)), tickfont: {size: 9}, showgrid: false};
    return card(capital(term.plain), `Median and quartiles. ${about}`, plot(300, traces.filter((trace) => trace.x.length), {xaxis, yaxis: {title: term.unit}}, (point) => open(own[point.x].n)));
  }

  return el("div", Object.entries(GROUPS).map(([group, title]) => {
    const numbers = metrics.map((_, n) => n).filter((n) => group && metrics[n].group === group).sort((a, b) => metrics[b].headline - metrics[a].headline);
    const cards = [...[...byTerm].filter(([number]) => terms[number].group === group).map(together), numbers.slice(0, 2).filter((n, at) => !at || metrics[n].headline).map((n) => trend(n, numbers))].flat();
    return cards.length > 0 && [el("h2", title), el(".grid.two", cards)];
  }));
}
