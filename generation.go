package galley

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/galley/galley/internal/text/normal"
	"github.com/galley/galley/store"
)

// ModelSettings are what a model was asked with. A nil number was left to the provider,
// which is not the same as 0.
type ModelSettings struct {
	Provider         string   `json:"provider,omitempty"`
	Model            string   `json:"model,omitempty"`
	Temperature      *float64 `json:"temperature,omitempty"`
	TopP             *float64 `json:"top_p,omitempty"`
	FrequencyPenalty *float64 `json:"frequency_penalty,omitempty"`
	PresencePenalty  *float64 `json:"presence_penalty,omitempty"`
	MaxTokens        int      `json:"max_tokens,omitempty"`
	SchemaEnforced   bool     `json:"schema_enforced,omitempty"`
	PromptTemplate   string   `json:"prompt_template,omitempty"` // its title
	// Extra holds any other setting that affects the result.
	Extra map[string]string `json:"extra,omitempty"`
}

// Signature returns 16 hex characters that are the same for the same settings, in
// every release: the start of the SHA-256 of their JSON in normal form. It is empty
// if a number is not finite.
func (s ModelSettings) Signature() string {
	text, err := json.Marshal(s)
	if err == nil {
		text, err = normal.Form(text)
	}
	if err != nil {
		return ""
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8])
}

// Generation says how a machine made a version. Only its ModelSettings count towards
// the signature.
type Generation struct {
	ModelSettings
	Seed     *int64        `json:"seed,omitempty"`
	Cost     float64       `json:"cost,omitempty"` // in the host's own currency
	Duration time.Duration `json:"duration_ns,omitempty"`
}

func (g *Generation) check() error {
	switch {
	case g == nil:
		return nil
	case g.Signature() == "" || math.IsNaN(g.Cost) || math.IsInf(g.Cost, 0):
		return failf(ErrInvalid, "the generation has a number that is not finite")
	case g.Cost < 0 || g.Duration < 0 || g.MaxTokens < 0:
		return failf(ErrInvalid, "the generation's cost, duration and MaxTokens cannot be negative")
	}
	return cmp.Or(
		checkText("the generation's provider", g.Provider, maxNameBytes),
		checkText("the generation's model", g.Model, maxNameBytes),
		checkMessage("the title of the prompt template", g.PromptTemplate),
		checkMetadata(g.Extra),
	)
}

// isNews reports whether g says something that the draft's generation does not.
func (g *Generation) isNews(was *Generation) bool {
	return g != nil && (was == nil || g.Signature() != was.Signature() ||
		g.Cost != was.Cost || g.Duration != was.Duration || !reflect.DeepEqual(g.Seed, was.Seed))
}

// FindBySignature returns the newest version that was generated with the settings that
// have a signature, so that a host need not pay for it twice. It gives [ErrNotFound] if
// there is none.
func (r VersionRepo) FindBySignature(ctx context.Context, ref Ref, signature string) (VersionInfo, error) {
	return read(ctx, r.s, "find a version of", ref, func(t *txn) (VersionInfo, error) {
		if err := checkName("the signature", signature, maxNameBytes); err != nil {
			return VersionInfo{}, err
		}
		l, err := t.findHistory(ctx, ref)
		if err != nil {
			return VersionInfo{}, err
		}
		found, err := t.versionsOf(ctx, l, store.VersionFilter{Signature: signature, Limit: 1})
		if err != nil {
			return VersionInfo{}, err
		}
		if len(found) == 0 {
			return VersionInfo{}, failf(ErrNotFound, "no version has the signature %q", signature)
		}
		return versionInfo(l, found[0])
	})
}

// Cost is what one model's stored versions of one document cost, in all locales.
type Cost struct {
	Ref      Ref // without a locale
	Provider string
	Model    string
	Versions int
	Total    float64
}

// Costs totals the generations of a document and all that it owns, or of a whole
// collection if ref has no key, by document and model. It leaves out the documents
// whose drafts the actor may not read.
func (r VersionRepo) Costs(ctx context.Context, ref Ref) ([]Cost, error) {
	return view(ctx, r.s, "total the costs of", ref, func(t *txn) (costs []Cost, err error) {
		visit := func(docs []store.Document) error {
			found, err := t.costs(ctx, docs)
			costs = append(costs, found...)
			return err
		}
		if _, err := t.collection(ref.Collection); err != nil {
			return nil, err
		}
		if ref.Key == "" {
			err = t.eachBatch(ctx, ref.Collection, visit)
			return costs, err
		}
		doc, err := t.document(ctx, ref, ActionReadDraft, store.LockNone)
		if err == nil {
			err = t.descend(ctx, []store.Document{doc}, store.LockNone, visit)
		}
		return costs, err
	})
}

func (t *txn) costs(ctx context.Context, docs []store.Document) (costs []Cost, err error) {
	lines, err := t.Lines().List(ctx, idsOf(docs))
	if err != nil {
		return nil, err
	}
	versions, err := t.Versions().List(ctx, store.VersionFilter{Lines: lineIDs(lines), Generated: true})
	if err != nil {
		return nil, err
	}
	linesOf, versionsOf := linesByDocument(lines), group(versions, func(v store.ListedVersion) int64 { return v.Line })
	for _, doc := range docs {
		var totals []Cost
		for _, l := range linesOf[doc.ID] {
			ok, err := t.may(ctx, ActionReadDraft, lineAddress(doc, l), doc)
			if ok {
				totals, err = addCosts(totals, Ref(addressOf(doc)), versionsOf[l.ID])
			}
			if err != nil {
				return nil, err
			}
		}
		slices.SortFunc(totals, func(a, b Cost) int { return cmp.Or(cmp.Compare(a.Provider, b.Provider), cmp.Compare(a.Model, b.Model)) })
		costs = append(costs, totals...)
	}
	return costs, nil
}

func addCosts(totals []Cost, ref Ref, versions []store.ListedVersion) ([]Cost, error) {
	for _, v := range versions {
		d, err := detailsOf(v.Version)
		if err != nil {
			return nil, err
		}
		g := orZero(d.Generation)
		i := slices.IndexFunc(totals, func(c Cost) bool { return c.Provider == g.Provider && c.Model == g.Model })
		if i < 0 {
			i, totals = len(totals), append(totals, Cost{Ref: ref, Provider: g.Provider, Model: g.Model})
		}
		totals[i].Versions++
		totals[i].Total += g.Cost
	}
	return totals, nil
}
