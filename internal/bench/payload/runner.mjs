// Answers the benchmark's calls, one JSON object a line, with Payload's Local API.
// The argument is an empty database: a postgres:// URL or the name of a SQLite file.
import { createHash, randomUUID } from "node:crypto";
import { createInterface } from "node:readline";

process.env.NODE_ENV = "production"; // before Payload loads, or it starts its development tools
const answer = process.stdout.write.bind(process.stdout);
process.stdout.write = () => true; // Payload draws on it while it makes its tables

const { buildConfig, createLocalReq, getPayload, restoreVersionOperation } = await import("payload");
const { pushDevSchema } = await import("@payloadcms/drizzle");

// Both are durable. On SQLite, Payload uses no transactions unless it is told to.
const location = process.argv[2];
const db = /^postgres(ql)?:/.test(location)
  ? (await import("@payloadcms/db-postgres")).postgresAdapter({ pool: { connectionString: location } })
  : (await import("@payloadcms/db-sqlite")).sqliteAdapter({ client: { url: "file:" + location }, wal: { synchronous: "FULL" } });

// Edit locks and relationship depth, which would slow it down, are off.
const cms = await getPayload({
  config: buildConfig({
    db, secret: randomUUID(), telemetry: false, logger: { options: { level: "error" }, destination: process.stderr },
    collections: [{
      slug: "pages", lockDocuments: false, versions: { drafts: true, maxPerDoc: 0 },
      fields: [{ name: "title", type: "text" }, { name: "body", type: "textarea", maxLength: 1e8 }],
    }],
  }),
});
await pushDevSchema(cms.db);

const common = { collection: "pages", depth: 0 };
const ids = new Map();
const history = (id, limit, select) =>
  cms.findVersions({ ...common, where: { parent: { equals: id } }, sort: "-id", limit, pagination: false, select });

// Each has its call, and what to answer with once that has been timed.
const content = ({ title, body }) => ({ digest: createHash("sha256").update(title + "\0" + body).digest("hex") });
const nothing = () => ({});
let written = 0; // versions are numbered across the collection, and every write makes one
const newVersion = () => ({ version: ++written });
const operations = {
  "create": [({ page }) => cms.create({ ...common, draft: true, data: { ...page, _status: "draft" } }), newVersion],
  "save a draft": [({ id, page }) => cms.update({ ...common, id, draft: true, data: { ...page, _status: "draft" } }), newVersion],
  "publish": [({ id }) => cms.update({ ...common, id, data: { _status: "published" } }), newVersion],
  "read the published document": [({ id }) => cms.findByID({ ...common, id }), content],
  "read the draft": [({ id }) => cms.findByID({ ...common, id, draft: true }), content],
  "read an old version": [({ version }) => cms.findVersionByID({ ...common, id: version }), (found) => content(found.version)],
  "list 20 versions": [
    ({ id }) => history(id, 20, { updatedAt: true, version: { title: true, _status: true } }),
    ({ docs }) => ({ versions: docs.map((v) => v.id) }),
  ],
  // cms.restoreVersion would put it live, whatever `draft` says.
  "restore": [
    async ({ version }) => restoreVersionOperation({
      collection: cms.collections.pages, id: version, draft: true, depth: 0, overrideAccess: true, req: await createLocalReq({}, cms),
    }),
    newVersion,
  ],
  "delete": [({ id }) => cms.delete({ ...common, id }), nothing],
};

for await (const line of createInterface({ input: process.stdin })) {
  const call = JSON.parse(line);
  const [run, describe] = operations[call.op];
  call.id = ids.get(call.doc);
  const start = process.hrtime.bigint();
  const result = await run(call);
  const ns = Number(process.hrtime.bigint() - start);
  if (call.op === "create") {
    ids.set(call.doc, result.id);
    written = (await history(result.id, 1, { parent: true })).docs[0].id - 1; // SQLite reuses the numbers of deleted rows
  }
  answer(JSON.stringify({ ns, peak: process.resourceUsage().maxRSS * 1024, ...describe(result) }) + "\n");
}
process.exit(0); // Payload keeps its pool open
