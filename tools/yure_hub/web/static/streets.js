// Puts a street map in the place of the drawn one, which stays if this cannot run.
"use strict";
(async () => {
  const figure = document.querySelector(".map");
  const holder = figure.querySelector(".streets");
  const { tiles, attribution, bounds } = holder.dataset;
  const asText = (text) => Object.assign(document.createElement("span"), { textContent: text }).innerHTML;

  // The layers' names are those of OpenMapTiles and of GSI's vector tiles.
  function plainStyle() {
    const { PolygonSymbolizer, LineSymbolizer, CenteredTextSymbolizer } = protomapsL;
    const rules = (names, symbolizer) => names.map((dataLayer) => ({ dataLayer, symbolizer }));
    const text = { labelProps: ["name", "vt_text"], fill: "#535e6e", stroke: "#fff", width: 2, font: "12px sans-serif" };
    return {
      paintRules: [
        ...rules(["water", "WA"], new PolygonSymbolizer({ fill: "#c5dcf0" })),
        ...rules(["building", "BldA"], new PolygonSymbolizer({ fill: "#dde1e7" })),
        ...rules(["transportation", "RdCL", "RailCL"], new LineSymbolizer({ color: "#aeb6c2", width: 2 })),
      ],
      labelRules: rules(["place", "Anno"], new CenteredTextSymbolizer(text)),
    };
  }

  async function streets() {
    const options = { attribution: asText(attribution), maxZoom: 20 };
    if (tiles) return L.tileLayer(tiles, { ...options, maxNativeZoom: 18, referrerPolicy: "strict-origin" });
    const url = "/map/streets.pmtiles";
    const archive = new pmtiles.PMTiles(url);
    const { tileType, maxZoom } = await archive.getHeader();
    if (tileType !== pmtiles.TileType.Mvt) return pmtiles.leafletRasterLayer(archive, { ...options, maxNativeZoom: maxZoom });
    const layers = (await archive.getMetadata()).vector_layers ?? [];
    const style = layers.some((layer) => layer.id === "earth") ? { flavor: "light" } : plainStyle();
    return protomapsL.leafletLayer({ ...options, ...style, url, maxDataZoom: maxZoom, lang: document.documentElement.lang });
  }

  const layer = await streets();
  figure.classList.add("with-streets");
  const map = L.map(holder, { maxZoom: 20 });
  const shown = L.layerGroup().addTo(map);
  const corners = (box) => { const [s, w, n, e] = box.split(",").map(Number); return [[s, w], [n, e]]; };
  const within = (value, limit) => Math.max(-limit, Math.min(limit, value)).toFixed(6);
  const place = `map ${location.search}`; // the page reloads every minute, and keeps its view
  let asking;

  function marker(mark) {
    const html = `<svg viewBox="-13 -13 26 26"><use class="${mark.status}" href="#${mark.status}"/></svg>`;
    const icon = L.divIcon({ html, className: "", iconSize: [26 * mark.scale, 26 * mark.scale] });
    const quake = new URLSearchParams(location.search).get("earthquake");
    const open = () => location.assign(`/houses/${mark.house}${quake ? `?earthquake=${Number(quake)}` : ""}`);
    const options = { icon, title: mark.title, keyboard: false, zIndexOffset: -1000 * mark.rank };
    return L.marker(mark.position, options).on("click", () => (mark.closer ? map.fitBounds(corners(mark.closer)) : open()));
  }

  map.on("moveend", async () => {
    sessionStorage.setItem(place, JSON.stringify([map.getCenter(), map.getZoom()]));
    const seen = map.getBounds();
    const query = new URLSearchParams(location.search);
    query.delete("after");
    query.set("box", [within(seen.getSouth(), 90), within(seen.getWest(), 180), within(seen.getNorth(), 90), within(seen.getEast(), 180)]);
    figure.querySelector(".listed").search = query;
    const mine = (asking = fetch(`/map/marks?${query}`).then((answer) => answer.json()));
    const marks = await mine;
    if (mine !== asking) return;
    shown.clearLayers();
    marks.forEach((mark) => marker(mark).addTo(shown));
  });
  const kept = JSON.parse(sessionStorage.getItem(place));
  if (kept) map.setView(...kept);
  else map.fitBounds(corners(bounds), { maxZoom: 18 });
  layer.addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
})();
