// Check a submission: a folder below the data folder, or a dropped zip archive.
"use strict";

(() => {
  const limit = Number(document.body.dataset.limit);
  const repository = choice([["", "All that apply"], "PRIDE", "MassIVE", "MetaboLights"]);
  const picker = el("input", {type: "file", accept: ".zip", onchange() { take([...picker.files]); picker.value = ""; }});
  const zone = el("label.drop.empty", picker, el("h3", "Drop a zip of the folder here, or click to choose"),
    el("p.muted", `Up to ${shown(limit / 1e6)} MB. Nothing is kept.`));
  const [chooser, result] = [el("div"), el("div")];
  let running = null;
  fill(page, el(".row", field("Repository", repository)), chooser, zone, result);

  addEventListener("dragover", (event) => { event.preventDefault(); zone.classList.add("over"); });
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", (event) => { event.preventDefault(); zone.classList.remove("over"); take([...event.dataTransfer.files]); });

  if (document.body.dataset.spectra) browse([]);
  else fill(chooser, el("p.muted", withCode("To check a large folder where it lies, start the server with `qcml serve --data FOLDER`.")));

  async function browse(parts) {
    const folder = parts.join("/");
    const {folders} = await api("submission/folders", {folder});
    const trail = ["Data folder", ...parts];
    fill(chooser, el(".card.chooser",
      el(".row", trail.map((name, n) => [n > 0 && "/", n < parts.length ? el("button", name, {onclick: () => browse(parts.slice(0, n))}) : el("b", name)]),
        el("button.primary", "Check this folder", {onclick: () => check(trail.at(-1), "folder", {folder})})),
      folders.length > 0 && el(".row.folders", el("span.muted", "Subfolders:"), folders.map((name) => el("button", name, {onclick: () => browse([...parts, name])})))));
  }

  function take(files) {
    if (files.length !== 1 || !/\.zip$/i.test(files[0].name)) return complain(new Error("drop one zip archive that holds the whole submission"));
    if (files[0].size > limit) return complain(new Error("the archive is over the limit; `qcml serve --max-upload` raises it"));
    check(files[0].name, "zip", {name: files[0].name}, files[0]);
  }

  async function* linesOf(response) {
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", piece; !(piece = await reader.read()).done;) {
      const lines = (rest + piece.value).split("\n");
      rest = lines.pop();
      yield* lines.map((line) => JSON.parse(line));
    }
  }

  async function check(title, route, values, body) {
    complain(null);
    running?.abort();
    const {signal} = running = new AbortController();
    const [bar, state] = [el("progress", {ariaLabel: "Progress"}), el("p.muted", body ? "Uploading and unpacking…" : "Listing the files…")];
    const outcome = el("div", el(".card", bar, state));
    fill(result, el("h2", title), outcome);
    try {
      const response = await request(`submission/${route}`, {...values, repository: repository.value}, {method: "POST", body, signal});
      for await (const {done, total, detail, html, ...report} of linesOf(response)) {
        if (detail) throw new Error(detail);
        if (html) {
          outcome.innerHTML = html; // the server has escaped all that came from the files
          return outcome.append(el("button", "Save as JSON", {onclick: () => save(new Blob([JSON.stringify(report, null, 2)]), "submission.json")}));
        }
        if (total) Object.assign(bar, {max: total, value: done});
        state.textContent = done < total ? `Read ${shown(done / 1e6)} of ${shown(total / 1e6)} MB` : "Comparing the files…";
      }
      throw new Error("the check ended without a result");
    } catch (error) {
      fill(outcome, el(".card.edge.error", withCode(sentence(error.message))));
    }
  }
})();
