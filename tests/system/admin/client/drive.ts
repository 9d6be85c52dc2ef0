// Drives a conference through a client that is generated from the OpenAPI document. See test_generated_client.py.
import createClient from "openapi-fetch";
import type { paths } from "./api.js";

declare const process: { argv: string[] };
const [baseUrl, token] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${token}` } });

function expect(status: number, { response, error }: { response: Response; error?: unknown }): void {
  if (response.status !== status) throw new Error(`${response.url}: ${response.status} ${JSON.stringify(error)}`);
}

async function until<T>(find: () => Promise<T | undefined>): Promise<T> {
  for (;;) {
    const found = await find();
    if (found) return found;
    await new Promise((resolve) => setTimeout(resolve, 30));
  }
}

const path = { id: "typed" };
const made = await client.POST("/v1/conferences", { body: { id: path.id, metadata: { booking: 42 } } });
expect(201, made);

const header = { "If-Match": made.response.headers.get("ETag") ?? "" };
for (const status of [200, 412]) {
  expect(status, await client.PATCH("/v1/conferences/{id}", { params: { path, header }, body: { subject: "Typed" } }));
}

expect(202, await client.POST("/v1/conferences/{id}/participants", {
  params: { path, header: { "Idempotency-Key": "call-bob" } },
  body: { uri: "sip:bob@example.net" },
}));
const bob = await until(async () => {
  const { data } = await client.GET("/v1/conferences/{id}/participants", { params: { path } });
  return data?.items.find((participant) => participant.status === "connected");
});
expect(200, await client.PATCH("/v1/conferences/{id}/participants/{pid}", {
  params: { path: { ...path, pid: bob.id } },
  body: { muted: true },
}));
expect(202, await client.POST("/v1/conferences/{id}/play", { params: { path }, body: { file: "music" } }));
expect(204, await client.DELETE("/v1/conferences/{id}", { params: { path } }));

const record = await until(async () => {
  const { data } = await client.GET("/v1/records", { params: { query: { uri: bob.uri, order: "desc" } } });
  return typeof data === "object" ? data.items[0] : undefined; // It would be a string if we asked for CSV.
});
console.log(record.dialled, record.cause);
