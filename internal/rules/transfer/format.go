package transfer

import (
	"encoding/json"
	"time"

	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/internal/rules/anchor"
	"github.com/galley/galley/internal/rules/document"
	"github.com/galley/galley/internal/rules/schedule"
	"github.com/galley/galley/store"
)

// This file is the format of an export, which docs/export.md describes. A field
// that is released keeps its name and its meaning.

// format is the one that is written. Each earlier one is a part of it.
const format = 2

// entry is one line. It has one field set.
type entry struct {
	Galley       *headerEntry       `json:"galley,omitempty"`
	Branch       *branchEntry       `json:"branch,omitempty"`
	Notification *notificationEntry `json:"notification,omitempty"`
	Document     *documentEntry     `json:"document,omitempty"`
	Line         *lineEntry         `json:"line,omitempty"`
	Version      *versionEntry      `json:"version,omitempty"`
	Attachment   *attachmentEntry   `json:"attachment,omitempty"`
	Annotation   *annotationEntry   `json:"annotation,omitempty"`
	Reference    *referenceEntry    `json:"reference,omitempty"`
	Snapshot     *snapshotEntry     `json:"snapshot,omitempty"`
	Schedule     *scheduleEntry     `json:"schedule,omitempty"`
	Unit         *unitEntry         `json:"unit,omitempty"`
	Replaced     *replacedEntry     `json:"replaced,omitempty"`
	Event        *eventEntry        `json:"event,omitempty"`
	End          *endEntry          `json:"end,omitempty"`
}

type headerEntry struct {
	Format int `json:"format"`
}

type endEntry struct {
	Documents int `json:"documents"`
	Events    int `json:"events"`
}

// nameEntry names a document.
type nameEntry struct {
	ID         string `json:"id,omitempty"`
	Collection string `json:"collection,omitempty"`
	Key        string `json:"key,omitempty"`
}

type documentEntry struct {
	nameEntry
	// Entries counts those that follow for this document, so that a file that is cut
	// off between two of them is noticed.
	Entries      *int      `json:"entries,omitempty"`
	CreatedAt    time.Time `json:"created_at,omitzero"`
	Parent       nameEntry `json:"parent,omitzero"`
	Position     int       `json:"position,omitempty"`
	Aliases      []string  `json:"aliases,omitempty"`
	ArchivedWith string    `json:"archived_with,omitempty"`
	ArchivedAt   time.Time `json:"archived_at,omitzero"`
	document.Audience
}

type lineEntry struct {
	Locale string     `json:"locale,omitempty"`
	Branch string     `json:"branch,omitempty"`
	State  *lineState `json:"state,omitempty"`
}

// lineState is what a line has that its records do not imply.
type lineState struct {
	Draft            int        `json:"draft,omitempty"`
	Autosave         int        `json:"autosave,omitempty"`
	LastVersion      int        `json:"last_version,omitempty"`
	LastSnapshot     int        `json:"last_snapshot,omitempty"`
	Token            string     `json:"token,omitempty"`
	EditedAt         time.Time  `json:"edited_at,omitzero"`
	EditedBy         string     `json:"edited_by,omitempty"`
	UpdatedAt        time.Time  `json:"updated_at,omitzero"`
	FirstPublishedAt time.Time  `json:"first_published_at,omitzero"`
	PublishedAt      time.Time  `json:"published_at,omitzero"`
	Shelved          bool       `json:"shelved,omitempty"`
	LiveToken        string     `json:"live_token,omitempty"`
	Fork             int        `json:"fork,omitempty"`
	Base             int        `json:"base,omitempty"`
	Merged           int        `json:"merged,omitempty"`
	MergedAs         int        `json:"merged_as,omitempty"`
	Work             store.Work `json:"work,omitempty"`
}

type versionEntry struct {
	Number int       `json:"number,omitempty"`
	ID     string    `json:"id,omitempty"`
	Parent *int      `json:"parent,omitempty"`
	Kind   string    `json:"kind,omitempty"`
	Author string    `json:"author,omitempty"`
	System bool      `json:"system,omitempty"`
	At     time.Time `json:"at,omitzero"`
	Schema *int      `json:"schema,omitempty"`
	line.Details
	Pinned    bool            `json:"pinned,omitempty"`
	ViewedAt  time.Time       `json:"viewed_at,omitzero"`
	Published bool            `json:"published,omitempty"` // stands for a snapshot from At
	Checksum  string          `json:"checksum,omitempty"`
	Content   json.RawMessage `json:"content"`
}

type attachmentEntry struct {
	ID        string            `json:"id,omitempty"`
	Kind      string            `json:"kind,omitempty"`
	MediaType string            `json:"media_type,omitempty"`
	Metadata  map[string]string `json:"metadata,omitempty"`
	Author    string            `json:"author,omitempty"`
	At        time.Time         `json:"at,omitzero"`
	Checksum  string            `json:"checksum,omitempty"`
	Data      []byte            `json:"data,omitzero"` // left out if the document has had these bytes
}

type annotationEntry struct {
	ID      string          `json:"id,omitempty"`
	Type    string          `json:"type"`
	Payload json.RawMessage `json:"payload,omitempty"`
	Span    anchor.Span     `json:"span,omitzero"`
	Author  string          `json:"author,omitempty"`
	At      time.Time       `json:"at,omitzero"`
}

type referenceEntry struct {
	Kind string `json:"kind,omitempty"`
	nameEntry
	Locale    string `json:"locale,omitempty"`
	Version   int    `json:"version,omitempty"`
	Extracted bool   `json:"extracted,omitempty"`
}

type snapshotEntry struct {
	Number  int       `json:"number,omitempty"`
	Version int       `json:"version,omitempty"`
	By      string    `json:"by,omitempty"`
	From    time.Time `json:"from,omitzero"`
	Until   time.Time `json:"until,omitzero"`
	Release string    `json:"release,omitempty"`
}

type eventEntry struct {
	Kind string `json:"kind"`
	nameEntry
	Locale            string    `json:"locale,omitempty"`
	Branch            string    `json:"branch,omitempty"`
	Version           int       `json:"version,omitempty"`
	Snapshot          int       `json:"snapshot,omitempty"`
	Actor             string    `json:"actor,omitempty"`
	System            bool      `json:"system,omitempty"`
	Forced            bool      `json:"forced,omitempty"`
	At                time.Time `json:"at"`
	Detail            string    `json:"detail,omitempty"`
	document.Audience           // if its document is gone
}

type branchEntry struct {
	ID          string        `json:"id"`
	Name        string        `json:"name"`
	Owner       string        `json:"owner,omitempty"`
	Description string        `json:"description,omitempty"`
	State       string        `json:"state"`
	CreatedAt   time.Time     `json:"created_at"`
	ClosedAt    time.Time     `json:"closed_at,omitzero"`
	Reviews     []reviewEntry `json:"reviews,omitempty"`
}

type reviewEntry struct {
	Reviewer    string    `json:"reviewer"`
	RequestedBy string    `json:"requested_by,omitempty"`
	RequestedAt time.Time `json:"requested_at"`
	Message     string    `json:"message,omitempty"`
	Decision    string    `json:"decision,omitempty"`
	Comment     string    `json:"comment,omitempty"`
	DecidedAt   time.Time `json:"decided_at,omitzero"`
	Seen        string    `json:"seen,omitempty"`
}

type notificationEntry struct {
	ID        string    `json:"id"`
	Recipient string    `json:"recipient"`
	Kind      string    `json:"kind"`
	Document  nameEntry `json:"document,omitzero"`
	Locale    string    `json:"locale,omitempty"`
	Branch    string    `json:"branch,omitempty"`
	Actor     string    `json:"actor,omitempty"`
	At        time.Time `json:"at"`
	Read      bool      `json:"read,omitempty"`
}

type scheduleEntry struct {
	ID string    `json:"id"`
	At time.Time `json:"at"`
	schedule.Details
	Branch  string           `json:"branch,omitempty"`
	Items   []referenceEntry `json:"items,omitempty"`
	Failure string           `json:"failure,omitempty"`
}

type unitEntry struct {
	Key     string    `json:"key"`
	Source  string    `json:"source,omitempty"`
	Text    string    `json:"text,omitempty"`
	Base    string    `json:"base,omitempty"`
	Status  string    `json:"status,omitempty"`
	By      string    `json:"by,omitempty"`
	At      time.Time `json:"at"`
	Details string    `json:"details,omitempty"`
}

type replacedEntry struct {
	Key        string    `json:"key"`
	Source     string    `json:"source,omitempty"`
	Text       string    `json:"text,omitempty"`
	Status     string    `json:"status,omitempty"`
	By         string    `json:"by,omitempty"`
	At         time.Time `json:"at,omitzero"`
	ReplacedBy string    `json:"replaced_by,omitempty"`
	ReplacedAt time.Time `json:"replaced_at"`
}
