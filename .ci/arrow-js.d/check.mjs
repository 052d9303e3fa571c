// @ts-check
// Usage: node check.mjs OURS.arrow EXPECTED.csv DIR
// Checks a spike file against the same spikes as CSV, then writes them into DIR
// as JavaScript would: other types, another order of rows, no metadata.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import * as arrow from "apache-arrow";

const [ours, expected, dir] = process.argv.slice(2);
const rows = readFileSync(expected, "utf8").trim().split("\n").slice(1).map((line) => line.split(","));
const times = Float64Array.from(rows, (row) => Number(row[0]));
const neurons = Uint32Array.from(rows, (row) => Number(row[1]));
const populations = rows.map((row) => row[2]);

const table = arrow.tableFromIPC(readFileSync(ours));
assert.deepEqual(table.schema.fields.map(String), ["time_s: Float64", "neuron: Uint32", "population: Dictionary<Int8, Utf8>"]);
assert.ok(table.batches.length > 1, "the file should have several batches");
assert.deepEqual(table.getChild("time_s")?.toArray(), times);
assert.deepEqual(table.getChild("neuron")?.toArray(), neurons);
assert.deepEqual(table.getChild("population")?.toArray(), populations);
assert.equal(table.schema.metadata.get("spikefield.format"), "1");
assert.deepEqual(JSON.parse(table.schema.metadata.get("spikefield.window") ?? ""), { start_s: 1, end_s: 11, cut_short: false });

const fresh = new arrow.Table({
  population: arrow.vectorFromArray(populations.toReversed()),
  neuron: arrow.makeVector(BigInt64Array.from(neurons.toReversed(), BigInt)),
  time_s: arrow.makeVector(times.toReversed()),
});
for (const format of /** @type {const} */ (["file", "stream"])) {
  writeFileSync(`${dir}/fresh-${format}.arrow`, arrow.tableToIPC(fresh, format));
  writeFileSync(`${dir}/copy-${format}.arrow`, arrow.tableToIPC(table, format));
}
console.log(`apache-arrow read ${table.numRows} spikes`);
