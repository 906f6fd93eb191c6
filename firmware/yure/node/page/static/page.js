// The page is rendered by the node. This adds only what must move: sign-in, waves, taps and news.
"use strict";

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

async function signInFromLabel() {
  const code = location.hash.slice(1);
  if (!/^[0-9A-Za-z-]{12,14}$/.test(code)) return;
  history.replaceState(null, "", location.pathname); // keeps the code out of the history
  const form = document.querySelector("form#sign-in");
  if (form) {
    form.elements.code.value = code;
    form.submit();
  } else {
    // The page is open already, and this may be the inspector's slip.
    await fetch("/page/sign-in", { method: "POST", body: new URLSearchParams({ code }) });
    location.reload();
  }
}

function drawWaves(figure, axes, topGal) {
  const canvas = figure.querySelector("canvas");
  const width = (canvas.width = canvas.clientWidth * devicePixelRatio);
  const height = (canvas.height = canvas.clientHeight * devicePixelRatio);
  const pen = canvas.getContext("2d");
  const [margin, lane] = [18 * devicePixelRatio, height / 3];
  pen.lineWidth = devicePixelRatio;
  pen.font = `${12 * devicePixelRatio}px sans-serif`;
  pen.textBaseline = "middle";
  axes.forEach((values, row) => {
    pen.strokeStyle = pen.fillStyle = ["#1f5fa8", "#b4531a", "#535e6e"][row];
    pen.fillText("xyz"[row], 4 * devicePixelRatio, lane * (row + 0.5));
    pen.beginPath();
    values.forEach((gal, i) => {
      if (gal === null) return;
      const x = margin + ((width - margin) * i) / values.length;
      const y = lane * (row + 0.5 - (0.48 * gal) / topGal);
      if (i && values[i - 1] !== null) pen.lineTo(x, y);
      else pen.moveTo(x, y);
    });
    pen.stroke();
  });
}

async function showWaves(box) {
  for (;;) {
    if (!document.hidden) {
      try {
        const live = await (await fetch("/page/waves")).json();
        for (const figure of box.querySelectorAll("figure")) {
          const sensor = live.sensors.find((each) => each.name === figure.dataset.name);
          drawWaves(figure, sensor?.gal ?? [], live.top_gal);
          figure.querySelector("output").value = sensor?.state ?? "";
          figure.dataset.alive = Boolean(sensor?.gal.length);
        }
        box.querySelector("[role=alert]").hidden = true;
      } catch {
        box.querySelector("[role=alert]").hidden = false;
      }
    }
    await pause(700);
  }
}

async function listenForTaps(form) {
  const status = form.querySelector("output");
  for (;;) {
    await pause(600);
    try {
      const body = new URLSearchParams(new FormData(form));
      const heard = await (await fetch("/page/taps/heard", { method: "POST", body })).json();
      if (heard.over) return location.replace("/page/install/taps");
      status.value = heard.text;
    } catch {
      status.value = form.dataset.offline;
    }
  }
}

function showLocalTime(time) {
  const style = { dateStyle: "medium", timeStyle: "long", hourCycle: "h23" };
  const date = new Date(1000 * time.dataset.utc);
  time.textContent = date.toLocaleString(document.documentElement.lang, style);
}

function countFromNow(form) {
  form.addEventListener("submit", () => {
    const { visit, ago_s } = form.elements;
    ago_s.value = visit.value ? (Date.now() - new Date(visit.value)) / 1000 : "";
  });
}

// Unlike a refresh by the browser, this outlasts a node that is changing its network.
async function reloadOnNews(box) {
  for (;;) {
    await pause(1000);
    try {
      const answer = await fetch(box.dataset.watch, { signal: AbortSignal.timeout(5000) });
      const typing = [...document.querySelectorAll("input")].some(
        (input) => input.value !== input.defaultValue || input.checked !== input.defaultChecked,
      );
      if (answer.ok && !typing && (await answer.text()) !== box.dataset.mark) {
        return location.replace(location.pathname);
      }
    } catch {}
  }
}

signInFromLabel();
document.querySelectorAll("[data-watch]").forEach(reloadOnNews);
document.querySelectorAll("form#inspection").forEach(countFromNow);
document.querySelectorAll("time[data-utc]").forEach(showLocalTime);
addEventListener("hashchange", signInFromLabel);
document.querySelectorAll("#waves").forEach(showWaves);
document.querySelectorAll("form#listening").forEach(listenForTaps);
document.querySelector("#print")?.addEventListener("click", () => print());
for (const form of document.querySelectorAll("form[data-busy]")) {
  form.addEventListener("submit", (event) => {
    if (form.ariaBusy) return event.preventDefault();
    form.ariaBusy = "true";
    if (event.submitter) event.submitter.textContent = form.dataset.busy;
  });
}
// Going back must not bring back a form that is stuck as busy.
addEventListener("pageshow", (event) => event.persisted && location.reload());
