// What the console reads of the resources in schema/openapi.json.

interface Page<Item> {
  items: Item[];
  next: string | null;
}

/** A factory, and what a conference has in common with one. */
interface Policy {
  id: string;
  uri: string;
  subject: string | null;
  numbers: string[];
  code: string | null;
  moderators: string[];
  watchers: string[];
  allow: string[] | null;
  metadata: object;
  starts_at: string | null;
  ends_at: string | null;
  locked: boolean;
  has_pin: boolean;
  has_moderator_pin: boolean;
  agc: boolean;
}

interface Conference extends Policy {
  ad_hoc: boolean;
  participant_count: number;
  recording: { state: "waiting" | "running" | "failed"; file: string } | null;
}

interface Quality {
  packets_received: number;
  loss_percent: number;
  jitter_ms: number;
  round_trip_ms: number | null;
}

interface Video {
  codec: string;
  sends: boolean;
  receives: boolean;
}

interface Participant {
  id: string;
  uri: string;
  display_name: string | null;
  status: string;
  role: "participant" | "moderator";
  muted: boolean;
  talking: boolean;
  anonymous: boolean;
  dialed_out: boolean;
  encrypted: boolean;
  codec: string | null;
  quality: Quality | null;
  unsignalled_source: string | null;
  media_warning: string | null;
  joined_at: string | null;
  video: Video | null;
  pinned: boolean;
  floor: "requested" | "granted" | null;
}

interface TracedMessage {
  at: string;
  protocol: "SIP" | "H.248";
  direction: "sent" | "received";
  peer: string;
  text: string;
}

interface Trace {
  conference: string | null;
  caller: string | null;
  running: boolean;
  ends_at: string;
  dropped: number;
  messages: TracedMessage[];
}

interface Mrfp {
  id: string;
  address: string | null;
  state: "in-service" | "draining" | "out-of-service";
  conferences: number;
  participants: number;
}

interface ServerEvent {
  type: string;
  conference?: string;
  participant?: Participant;
  reason?: string;
}

interface Group {
  id: string;
  outside_prefix: string | null;
  pickup_code: string | null;
  music: boolean;
  member_count: number;
}

interface Member {
  extension: string;
  uri: string;
  name: string | null;
  oip: boolean;
  oir: boolean;
  tip: boolean;
  tir: boolean;
  pickup_group: string | null;
  forward: Targets & { no_reply_seconds: number | null };
  forward_kept: Targets;
  forward_media: "any" | "audio" | "video";
  bar_outgoing: "none" | "international" | "external" | "all";
  bar_incoming: "none" | "external" | "all";
}

type Targets = Record<"always" | "busy" | "no_reply" | "not_reachable", string | null>;

interface Access {
  tenant: string | null;
  read_only: boolean;
  main: boolean;
}

interface CallRecord {
  id: string;
  conference: string;
  participant: string;
  group?: string | null;
  tenant?: string | null;
  direction: "in" | "out";
  uri: string;
  display_name: string | null;
  cause: "departed" | "booted" | "failed" | "busy";
  status: number;
  reason: string;
  codec: string | null;
  encrypted: boolean;
  answered_at: string | null;
  ended_at: string;
  duration_ms: number;
  quality: Quality | null;
}

interface StoredFile {
  tenant: string | null;
  size: number;
  modified_at: string;
}

interface RecordingFile extends StoredFile {
  file: string;
  state: "running" | "complete";
  seconds: number;
}

interface SoundFile extends StoredFile {
  name: string;
}

interface ClusterNode {
  id: string;
  state: "ready" | "not-ready" | "draining" | "unreachable";
  self: boolean;
  has_store: boolean;
  conferences: number;
}

interface Token {
  id: string;
  tenant: string | null;
  read_only: boolean;
  created_at: string;
}

interface Webhook {
  id: string;
  url: string;
  events: string[];
}

interface WebhookFailure {
  at: string;
  event_id: string;
  type: string;
  conference: string;
  attempts: number;
  reason: string;
}

interface WebhookStatus extends Record<"queued" | "delivered" | "failed" | "dropped", number> {
  node: string;
  failing: boolean;
  last_failed: WebhookFailure[];
  last_dropped: WebhookFailure[];
}
