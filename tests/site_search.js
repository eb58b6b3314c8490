// Runs the built site's own search worker, and prints the places that each query finds, best first.
// Usage: node site_search.js SITE QUERY...
const fs = require("fs");
const path = require("path");
const vm = require("vm");

const [site, ...queries] = process.argv.slice(2);
const read = (...parts) => fs.readFileSync(path.join(site, ...parts), "utf8");
const workers = "assets/javascripts/workers";
const worker = fs.readdirSync(path.join(site, workers)).find((name) => name.endsWith(".js"));

let listener, answer;
const scope = {
  console,
  addEventListener: (_, callback) => (listener = callback),
  postMessage: (message) => answer(message.data),
};
scope.self = scope;
vm.runInNewContext(read(workers, worker), scope);

// The types of the worker's messages.
const SETUP = 0;
const QUERY = 2;

function ask(type, data) {
  return new Promise((resolve) => {
    answer = resolve;
    listener({ data: { type, data } });
  });
}

async function main() {
  await ask(SETUP, { ...JSON.parse(read("search/search_index.json")), options: {} });
  const found = {};
  for (const query of queries) {
    const { items } = await ask(QUERY, query);
    found[query] = items.map((sections) => sections[0].location);
  }
  console.log(JSON.stringify(found));
}

main();
