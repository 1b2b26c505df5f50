// Package event names the kinds of event as they are stored. Package galley exports and
// documents each.
package event

// The kinds that concern a line.
const (
	Created           = "created"
	Saved             = "saved"
	Autosaved         = "autosaved"
	Restored          = "restored"
	Discarded         = "discarded"
	Published         = "published"
	Unpublished       = "unpublished"
	UnpublishStaged   = "unpublish-staged"
	Pinned            = "pinned"
	Unpinned          = "unpinned"
	Pruned            = "pruned"
	UnitsEdited       = "units-edited"
	Merged            = "merged"
	Scheduled         = "scheduled"
	ScheduleMoved     = "schedule-moved"
	ScheduleCancelled = "schedule-cancelled"
	ScheduleFailed    = "schedule-failed"
	Attached          = "attached"
	Detached          = "detached"
	Annotated         = "annotated"
	AnnotationRemoved = "annotation-removed"
	VersionDeleted    = "version-deleted"
	LocaleDeleted     = "locale-deleted"
	Repaired          = "repaired"
)

// The kinds that concern a document in all its locales.
const (
	Moved           = "moved"
	AliasAdded      = "alias-added"
	AliasRemoved    = "alias-removed"
	AudienceChanged = "audience-changed"
	Archived        = "archived"
	Unarchived      = "unarchived"
	Deleted         = "deleted"
	Imported        = "imported"
)

// The kinds that concern a branch or a release.
const (
	BranchCreated    = "branch-created"
	BranchAbandoned  = "branch-abandoned"
	BranchDeleted    = "branch-deleted"
	ReviewRequested  = "review-requested"
	Approved         = "approved"
	ChangesRequested = "changes-requested"
	Released         = "released"
	RolledBack       = "rolled-back"
)
