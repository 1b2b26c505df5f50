// Package galley gives an application drafts, publishing, version history,
// branches, cascade deletes and integrity checks for its content, inside the
// SQLite or PostgreSQL database that it already has. Package translate adds
// translations.
//
//	backend, err := sqlite.Open(ctx, "content.db")
//	st, err := galley.Open(ctx, backend, galley.Config{Collections: []galley.Collection{{Name: "posts"}}})
//
//	ref := galley.Ref{Collection: "posts", Key: "hello"}
//	d, err := st.Drafts().Create(ctx, ref, Post{Title: "Hello"}, nil)
//	d, err = st.Drafts().Save(ctx, ref, d.Token, Post{Title: "Hello, world"}, nil)
//	live, err := st.Snapshots().Publish(ctx, ref, d.Token, nil)
//
// # Five nouns
//
// A [Collection] is a kind of content, with its policy. A [Ref] addresses one of
// its documents. Each save adds a [Version]. The [Draft] is the version that
// editors see, and a [Snapshot] is one publication of a version: readers see the
// live snapshot and never a draft.
//
// Start with [Store.Drafts], [Store.Snapshots] and [Store.Versions]. The rest is
// optional, and each part has its accessor on [Store]: branches, releases and
// reviews; schedules; attachments, annotations and references; and events.
//
// # No lost edits
//
// Every write names the [Token] of the content that it was based on. If someone
// else has saved since, the write fails with a [ConflictError] and changes
// nothing. So does one that would drop or publish a file or a reference unseen.
//
// # Conventions
//
// Content is anything that marshals to a JSON object. Options are pointers to
// structs, and nil is fine. The acting user travels in the context; see
// [WithActor]. Errors match the package's sentinels under errors.Is. Besides
// those that its comment names, any method may return [ErrInvalid] for a bad
// argument, [ErrNotFound] for a missing document, [ErrForbidden], [ErrCorrupt]
// or the context's error.
//
// Lists come as a [Page], and their options have the fields of [PageOptions]. An
// option named DryRun does the work and rolls it back. Later releases may add
// fields to any struct, so name them in literals.
//
// A [Store] is safe for concurrent use, by many processes too. Galley starts no
// goroutine that outlives a call.
package galley
