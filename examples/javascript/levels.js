// Prints an index's closes, using nothing of indexledger but its .proto files.
//
//   npm install --no-package-lock
//   node levels.js 127.0.0.1:50051 DEMO
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const [address, index] = process.argv.slice(2);
const definition = protoLoader.loadSync("indexledger/v1/ledger.proto", {
  includeDirs: [fileURLToPath(new URL("../../proto", import.meta.url))],
  longs: String,
  defaults: true,
});
const { LedgerService } = grpc.loadPackageDefinition(definition).indexledger.v1;

// For TLS, use grpc.credentials.createSsl().
const client = new LedgerService(address, grpc.credentials.createInsecure());
const listLevels = promisify(client.listLevels).bind(client);
const metadata = new grpc.Metadata();
if (process.env.INDEXLEDGER_TOKEN) {
  metadata.set("authorization", `Bearer ${process.env.INDEXLEDGER_TOKEN}`);
}

try {
  let page = { nextPageToken: "" };
  do {
    // The token keeps the position, so the pages agree even while others write.
    page = await listLevels({ index, pageSize: 100, pageToken: page.nextPageToken }, metadata);
    for (const { date, variant, currency, level } of page.levels) {
      console.log(date, variant, currency, level); // Decimals are strings, so no digit is lost.
    }
  } while (page.nextPageToken);
  console.error(`Read at position ${page.position}.`);
} catch (error) {
  const [reason = "UNAVAILABLE"] = error.metadata?.get("indexledger-reason") ?? [];
  console.error(`${reason}: ${error.details ?? error.message}`);
  process.exitCode = 1;
} finally {
  client.close();
}
