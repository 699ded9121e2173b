// The table of events, with the form that adds and edits them.
"use strict";

const EVENT_TONES = {calibration: "good", maintenance: "accent", incident: "error", other: "warning"};

function eventTable(events, namesInstruments, extra = [], options = {}) {
  const text = (key) => ({title: sentence(key), value: (event) => event[key], spec: "td.text"});
  const badge = (event) => {
    const node = el("span.badge", event.type);
    node.style.color = tone(EVENT_TONES[event.type]);
    return node;
  };
  const columns = [
    {title: "Time", value: (event) => moment(event.time)}, {title: "Instrument", value: (event) => event.instrument, isOptional: true},
    {title: "Type", value: (event) => event.type, cell: badge}, text("problem"), text("solution"), text("notes"),
    {title: "Attachment", value: (event) => event.attachment_name, cell: (event) => event.attachment_name && el("a", {href: `/api/events/${event.id}/attachment`}, event.attachment_name)},
  ];
  const isUsed = (column) => (column.isOptional ? namesInstruments : events.some(column.value));
  return table([...columns.filter(isUsed), ...extra], events.toReversed(), {spec: ".whole", ...options});
}

/** `done` is called when the form closes. */
function eventForm(event, done) {
  const inputs = {
    instrument: el("input", {value: event.instrument || "", required: true}),
    time: el("input", {type: "datetime-local", value: event.time.slice(0, 16), required: true}),
    type: choice(Object.keys(EVENT_TONES), event.type || "maintenance"),
    ...Object.fromEntries(["problem", "solution", "notes"].map((key) => [key, el("textarea", {value: event[key] || "", rows: 2})])),
  };
  const [file, detach, problem] = [el("input", {type: "file"}), el("input", {type: "checkbox"}), el(".card.edge.error", {hidden: true})];
  const attempt = (work) => work().then(done, (error) => { problem.hidden = false; fill(problem, sentence(error.message)); });
  async function store() {
    const values = Object.fromEntries(Object.entries(inputs).map(([key, input]) => [key, input.value]));
    if (event.time.startsWith(values.time)) values.time = event.time; // keeps the seconds
    const options = {method: event.id ? "PATCH" : "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify(values)};
    event = await api(event.id ? `events/${event.id}` : "events", {}, options);
    if (file.files.length) await request(`events/${event.id}/attachment`, {name: file.files[0].name}, {method: "PUT", body: file.files[0]});
    else if (detach.checked) await request(`events/${event.id}/attachment`, {}, {method: "DELETE"});
  }
  const fields = (keys, spec) => keys.map((key) => field(key === "time" ? "Time, on the clock of the plot" : sentence(key), inputs[key], spec));
  return el("form", {onsubmit(submitted) { submitted.preventDefault(); attempt(store); }},
    el(".row.fields", fields(["instrument", "time", "type"]), field("Attachment", file), event.attachment_name && el("label.small", detach, ` Remove ${event.attachment_name}`)),
    el(".row.fields", fields(["problem", "solution", "notes"], ".grow")), problem,
    el(".row", el("button.primary", "Save"), el("button", "Cancel", {type: "button", onclick: done}),
      event.id && el("button", "Delete", {type: "button", onclick: () => confirm("Delete this event?") && attempt(() => request(`events/${event.id}`, {}, {method: "DELETE"}))})));
}
