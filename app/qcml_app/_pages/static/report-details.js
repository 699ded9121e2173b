// One run or set: its numbers, and a plot for each metric that has a shape.
"use strict";

/** A box for each of these quartiles. The files hold no extremes, so there are no whiskers. */
function boxes(names, quartiles, more) {
  const [q1, median, q3] = [0, 1, 2].map((n) => quartiles.map((each) => each[n]));
  return {type: "box", [more?.orientation ? "y" : "x"]: names, q1, median, q3, lowerfence: q1, upperfence: q3, whiskerwidth: 0, line: {width: 1.5}, ...more};
}

const isChromatogram = (item) => item.kind === "line" && item.columns[item.plotted[0]].endsWith("(minute)");
const traceOf = (item, name, line) => ({x: item.cells[item.plotted[0]], y: item.cells[item.plotted[1]], name, mode: "lines", line: {width: 1, ...line}});

/** `good` is a run to compare with: its label, and its own form of this item. */
function figure(item, term, good) {
  const [x, ...ys] = (item.plotted || []).map((n) => ({name: item.columns[n], cells: item.cells[n]}));
  const traces = (style) => ys.map((y, n) => ({name: y.name, visible: n ? "legendonly" : true, ...style(y)}));
  const titled = (name) => ({title: ["position", "value"].includes(name) ? "" : name});
  const layout = {xaxis: titled(x?.name), yaxis: titled(ys.length === 1 ? ys[0].name : "")};
  switch (item.kind) {
    case "box": return plot(130, [boxes([""], [ys[0].cells], {orientation: "h"})], {xaxis: {...layout.yaxis, rangemode: "tozero"}, yaxis: {visible: false}});
    case "line": {
      const own = traces((y) => ({x: x.cells, y: y.cells, mode: "lines", line: {width: 1.2, color: ys.length === 1 ? PALETTE[0] : undefined}}));
      return plot(260, good?.item && isChromatogram(item) ? [traceOf(good.item, `good run: ${shortened(good.label, 40)}`, {color: "#9aa5b4"}), ...own] : own, layout);
    }
    case "scatter": return plot(260, traces((y) => ({x: x.cells, y: y.cells, mode: "markers", marker: {size: 4, opacity: 0.6}})), layout);
    case "bars":
      return x.cells.some((each) => typeof each === "string")
        ? plot(110 + 18 * x.cells.length + 30 * ys.length, traces((y) => ({y: x.cells, x: y.cells, type: "bar", orientation: "h"})),
          {xaxis: layout.yaxis, yaxis: {type: "category", autorange: "reversed", dtick: 1}})
        : plot(200, traces((y) => ({x: x.cells, y: y.cells, type: "bar"})), {...layout, bargap: 0.4, xaxis: {...layout.xaxis, type: "category"}});
    case "histogram": return plot(220, traces((y) => ({x: x.cells, y: y.cells, type: "bar"})), {...layout, bargap: 0.04});
    case "heatmap": return plot(260, [{z: item.cells, transpose: true, type: "heatmap", colorscale: "Viridis", colorbar: {thickness: 10, title: {text: term.unit}}}], {yaxis: {autorange: "reversed"}});
  }
}

function cellTable(item, spec = ".tight") {
  return table(item.columns.map((title, n) => ({title, value: (row) => item.cells[n][row]})), item.cells[0].map((_, row) => row), {pageSize: 10, spec});
}

const meaning = (term) => [term.plain !== term.name && `${term.name}.`, term.about, term.advice].filter(Boolean).join(" ");

function shapedCard(item, term, good) {
  const opened = (summary, content) => el("details", el("summary", summary), {ontoggle() { if (this.children.length < 2) this.append(content()); }});
  const made = item.kind === "table" ? card(capital(term.plain), term.about, cellTable(item))
    : card(capital(term.plain), null, figure(item, term, good), opened("Meaning and values", () => el("div", el("p.muted.small", meaning(term)), cellTable(item))));
  if (item.note) made.append(el("p.muted.small", item.note));
  made.classList.toggle("wide", item.kind === "table" || item.kind === "line");
  return made;
}

function attachmentCard(file) {
  if (!file.data) return card(file.name, "Left out to keep this report small. A report of fewer runs has it.");
  const address = `data:${file.type};base64,${file.data}`;
  return card(file.name, null, file.type.startsWith("image/") ? el("img", {src: address, alt: file.name}) : el("a", {href: address, download: file.name}, "Download"));
}

/** The passing run of the same instrument and role that is nearest before this one, or else after it. */
function goodRun(entry, entries) {
  const [own, when] = [entry.judged, (each) => each.judged.acquired_at || ""];
  const good = entries.filter((each) => own && each !== entry && each.shaped.length && each.judged?.verdict === "pass" && each.judged.instrument === own.instrument && each.judged.group === own.group)
    .sort((a, b) => when(a).localeCompare(when(b)));
  return good.findLast((each) => when(each) <= when(entry)) || good[0];
}

function entryView(entry, terms, good) {
  const order = ["line", "scatter", "histogram", "box", "bars", "heatmap", "table"];
  const shaped = entry.shaped.toSorted((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind));
  const measure = ([n, value]) => el(".measure", el("div", {title: terms[n].accession}, capital(terms[n].plain)),
    el("div", el("b", shown(value)), " ", el("span.muted", terms[n].unit)), el(".muted.small", meaning(terms[n])));
  const beside = (item) => good && {label: good.label, item: good.shaped.find((each) => each.term === item.term && each.kind === item.kind)};
  const parts = Object.entries(GROUPS).map(([group, title]) => {
    const [items, values] = [shaped.filter((item) => terms[item.term].group === group), entry.values.filter(([n]) => terms[n].group === group)];
    return items.length + values.length > 0 && [el("h3.group", title), el(".grid", items.map((item) => shapedCard(item, terms[item.term], beside(item)))), values.length > 0 && el(".card", values.map(measure))];
  });
  return [card(entry.label, entry.facts.join(" · "), entry.judged && verdictBody(entry.judged, true)), parts, el(".grid", entry.files.map(attachmentCard))];
}

/** Gives the function that shows an entry. */
function details(section, entries, terms, first) {
  const view = el("div");
  const select = choice(entries.map((entry, n) => [n, entry.label]), first, show);
  function show(n) {
    view.querySelectorAll(".js-plotly-plot").forEach((each) => Plotly.purge(each));
    select.value = n;
    fill(view, entryView(entries[n], terms, goodRun(entries[n], entries)));
  }
  section.append(el("div", entries.length > 1 && el(".row", field("Run or set", select, ".grow")), view));
  show(first);
  return (n) => { show(n); section.scrollIntoView(); };
}
