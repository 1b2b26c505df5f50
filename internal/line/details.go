package line

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/galley/galley/internal/base/check"
	"github.com/galley/galley/internal/base/fault"
	"github.com/galley/galley/internal/text/normal"
	"github.com/galley/galley/store"
)

// Details is what a version records besides the columns that queries use. Its
// JSON is part of the stored format, and of exports.
type Details struct {
	Message      string            `json:"message,omitempty"`
	Metadata     map[string]string `json:"metadata,omitempty"`
	RestoredFrom int               `json:"restored_from,omitempty"`
	Source
	Generation *Generation `json:"generation,omitempty"`
	MergedFrom *VersionRef `json:"merged_from,omitempty"`
	// Authors are the others whose unpublished work it holds.
	Authors []string `json:"authors,omitempty"`
	Credits Credits  `json:"credits,omitempty"`
	// Borrowed holds the IDs of the attachments that an assembled version has from its source. It is
	// nil for any other version, and for one of format 1.
	Borrowed []string `json:"borrowed,omitzero"`
	Hooked   *Hooked  `json:"hooked,omitempty"`
	// Placeholder marks the version that a line of units starts with.
	Placeholder bool `json:"placeholder,omitempty"`
}

// Hooked says what was assembled, where BeforeSave has made something else of that.
type Hooked struct {
	Checksum string `json:"checksum"`
	// Texts holds a digest of each unit's text that the hook has changed, with what it made of that.
	Texts []string `json:"texts,omitempty"`
}

// Source is the version in the source locale that a translation was made from.
type Source struct {
	SourceVersion  int    `json:"source_version,omitempty"`
	SourceChecksum string `json:"source_checksum,omitempty"`
}

// VersionRef names a version of the same document and locale.
type VersionRef struct {
	Branch  string `json:"branch,omitempty"`
	Version int    `json:"version"`
	ID      string `json:"id,omitempty"`
}

// Names reports whether v is the version meant, and not one that has its number on a
// later branch of the same name.
func (r VersionRef) Names(v store.Version) bool { return v.Number != 0 && (r.ID == "" || r.ID == v.ID) }

// DetailsOf decodes a version's details.
func DetailsOf(v store.Version) (Details, error) {
	if v.Details == "" {
		return Details{}, nil
	}
	var d Details
	if err := json.Unmarshal([]byte(v.Details), &d); err != nil {
		return d, fmt.Errorf("%w: the details of version %d: %w", fault.ErrCorrupt, v.Number, err)
	}
	return d, nil
}

// SecondParent is MergedFrom, or zero.
func (d Details) SecondParent() VersionRef {
	if d.MergedFrom == nil {
		return VersionRef{}
	}
	return *d.MergedFrom
}

// Encode is empty for most versions. Checked details always marshal.
func (d Details) Encode() string {
	if text, _ := json.Marshal(d); len(text) > len("{}") {
		return string(text)
	}
	return ""
}

// Signature is what the version's record must have beside these details.
func (d Details) Signature() string {
	if d.Generation == nil {
		return ""
	}
	return d.Generation.Signature()
}

// Check refuses details that could not be stored or exported.
func (d Details) Check() error {
	if err := check.Message("the message", d.Message); err != nil {
		return err
	}
	if d.Generation != nil {
		if err := d.Generation.check(); err != nil {
			return err
		}
	}
	if err := check.Fields("version", slices.Concat(d.Authors, d.Borrowed, slices.Collect(maps.Values(d.Credits)))...); err != nil {
		return err
	}
	return check.Metadata(d.Metadata)
}

// Generation says how a machine made a version.
type Generation struct {
	ModelSettings
	Seed     *int64        `json:"seed,omitempty"`
	Cost     float64       `json:"cost,omitempty"`
	Duration time.Duration `json:"duration_ns,omitempty"`
}

// ModelSettings are what a model was asked with.
type ModelSettings struct {
	Provider         string            `json:"provider,omitempty"`
	Model            string            `json:"model,omitempty"`
	Temperature      *float64          `json:"temperature,omitempty"`
	TopP             *float64          `json:"top_p,omitempty"`
	FrequencyPenalty *float64          `json:"frequency_penalty,omitempty"`
	PresencePenalty  *float64          `json:"presence_penalty,omitempty"`
	MaxTokens        int               `json:"max_tokens,omitempty"`
	SchemaEnforced   bool              `json:"schema_enforced,omitempty"`
	PromptTemplate   string            `json:"prompt_template,omitempty"`
	Extra            map[string]string `json:"extra,omitempty"`
}

// Signature is the start of the SHA-256 of the settings' JSON in normal form. It is empty
// if a number is not finite.
func (s ModelSettings) Signature() string {
	text, err := json.Marshal(s)
	if err != nil {
		return ""
	}
	if text, err = normal.Form(text); err != nil {
		return ""
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8])
}

func (g *Generation) check() error {
	switch {
	case g.Signature() == "" || math.IsNaN(g.Cost) || math.IsInf(g.Cost, 0):
		return fault.Errorf(fault.ErrInvalid, "the generation has a number that is not finite")
	case g.Cost < 0 || g.Duration < 0 || g.MaxTokens < 0:
		return fault.Errorf(fault.ErrInvalid, "the generation's cost, duration and MaxTokens cannot be negative")
	}
	if err := check.Text("the generation's provider", g.Provider, check.MaxName); err != nil {
		return err
	}
	if err := check.Text("the generation's model", g.Model, check.MaxName); err != nil {
		return err
	}
	if err := check.Message("the title of the prompt template", g.PromptTemplate); err != nil {
		return err
	}
	return check.Metadata(g.Extra)
}
