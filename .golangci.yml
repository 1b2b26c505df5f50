version: "2"
linters:
  default: standard
  enable: [bodyclose, depguard, errorlint, misspell, nilerr, revive, rowserrcheck, unconvert, unparam]
  settings:
    # The layers of docs/design.md. A package may import, of our own, only what its rules allow.
    depguard:
      rules:
        store:
          files: ["${base-path}/store/*.go"]
          list-mode: lax
          deny: &ours [{pkg: github.com/galley/galley, desc: "imports run one way; see docs/design.md"}]
        adapters:
          files: ["**/store/sqlite/*.go", "**/store/postgres/*.go", "**/internal/sqlstore/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow: [&store "github.com/galley/galley/store$", github.com/galley/galley/internal/sqlstore]
        standalone:
          files: ["**/internal/text/**", "**/internal/files/**", "${base-path}/diff/**", "${base-path}/xliff/**", "${base-path}/slug/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow: [&text github.com/galley/galley/internal/text, &files github.com/galley/galley/internal/files]
        base:
          files: ["**/internal/base/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow: [*store, *text, &base github.com/galley/galley/internal/base]
        history:
          files: ["**/internal/history/**", "!$test"]
          list-mode: lax
          deny: *ours
          allow: [*store, *text, *base, &history github.com/galley/galley/internal/history]
        kernel:
          files: ["**/internal/line/**"]
          list-mode: lax
          deny: *ours
          allow: [*store, *text, *base, *history, &diff github.com/galley/galley/diff]
        rules:
          files: ["**/internal/rules/**"]
          list-mode: lax
          deny: *ours
          allow: [*store, *text, *files, *base, *history, *diff, &line github.com/galley/galley/internal/line, &rules github.com/galley/galley/internal/rules]
        api:
          files: ["${base-path}/*.go", "!$test"]
          list-mode: lax
          deny: *ours
          allow: [*store, *base, *history, *diff, *line, *rules]
        translate:
          files: ["${base-path}/translate/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/galley/galley/internal/rules, desc: "translate reaches the store through the API and package unit"}
            - {pkg: github.com/galley/galley/internal/line, desc: "translate reaches the store through the API and package unit"}
          allow: [&unit github.com/galley/galley/internal/rules/unit, &segment github.com/galley/galley/internal/rules/segment]
        programs:
          files: ["${base-path}/examples/**", "!$test"]
          list-mode: lax
          deny: [{pkg: github.com/galley/galley/internal, desc: "programs use the public API"}]
          allow: [github.com/galley/galley/internal/bench] # for the replay, which reads the benchmark's corpus

        # Among the rules, from the bottom up. A package that has no entry may import no other.
        leaves:
          files: ["**/internal/rules/**", "!**/internal/rules/{lineage,listing,commit,merge,review,anchor,upgrade,declare,publish,schedule,remove,cascade,retention,edit,unit,branch,integrity,release,runner,transfer}/*"]
          list-mode: lax
          deny: &others [{pkg: *rules, desc: "rules import one another in the order of docs/design.md"}]
        lineage:
          <<: &rule {list-mode: lax, deny: *others}
          files: ["**/rules/lineage/*"]
          allow: [*segment]
        listing:
          <<: *rule
          files: ["**/rules/listing/*"]
          allow: [&index github.com/galley/galley/internal/rules/index]
        commit:
          <<: *rule
          files: ["**/rules/commit/*"]
          allow: [&assembly github.com/galley/galley/internal/rules/assembly, *index, &lineage github.com/galley/galley/internal/rules/lineage]
        merge:
          <<: *rule
          files: ["**/rules/merge/*"]
          allow: [*lineage]
        review:
          <<: *rule
          files: ["**/rules/review/*"]
          allow: [*lineage, &notify github.com/galley/galley/internal/rules/notify]
        anchor:
          <<: *rule
          files: ["**/rules/anchor/*"]
          allow: [*assembly, &commit github.com/galley/galley/internal/rules/commit, &review github.com/galley/galley/internal/rules/review]
        upgrade:
          <<: *rule
          files: ["**/rules/upgrade/*"]
          allow: [*lineage, &merge github.com/galley/galley/internal/rules/merge, *review]
        declare:
          <<: *rule
          files: ["**/rules/declare/*"]
          allow: [&upgrade github.com/galley/galley/internal/rules/upgrade]
        publish:
          <<: *rule
          files: ["**/rules/publish/*"]
          allow: [&anchor github.com/galley/galley/internal/rules/anchor, *assembly, *commit, *notify, *review]
        schedule:
          <<: *rule
          files: ["**/rules/schedule/*"]
          allow: [*notify, &publish github.com/galley/galley/internal/rules/publish, *review]
        remove:
          <<: *rule
          files: ["**/rules/remove/*"]
          allow: [*lineage, &schedule github.com/galley/galley/internal/rules/schedule]
        cascade:
          <<: *rule
          files: ["**/rules/cascade/*"]
          allow: [*anchor, *assembly, *commit, *lineage, *merge, *notify, &remove github.com/galley/galley/internal/rules/remove, *review, *schedule]
        retention:
          <<: *rule
          files: ["**/rules/retention/*"]
          allow: [*assembly, *commit, *merge, &past github.com/galley/galley/internal/rules/past, *remove, &replaced github.com/galley/galley/internal/rules/replaced]
        edit:
          <<: *rule
          files: ["**/rules/edit/*"]
          allow: [*anchor, *assembly, *commit, &document github.com/galley/galley/internal/rules/document, *index, *lineage, *merge, *publish, &retention github.com/galley/galley/internal/rules/retention, *review, *schedule]
        unit:
          <<: *rule
          files: ["**/rules/unit/*"]
          allow: [*assembly, *commit, &edit github.com/galley/galley/internal/rules/edit, *lineage, *merge, *replaced, *retention, *review, *segment]
        branch:
          <<: *rule
          files: ["**/rules/branch/*"]
          allow: [*commit, *edit, *lineage, *merge, *past, *retention, *review, *schedule, *unit]
        integrity:
          <<: *rule
          files: ["**/rules/integrity/*"]
          allow: [*anchor, *assembly, &branch github.com/galley/galley/internal/rules/branch, *commit, *document, &dossier github.com/galley/galley/internal/rules/dossier, *index, *lineage, *remove, *schedule, *unit]
        release:
          <<: *rule
          files: ["**/rules/release/*"]
          allow: [*anchor, *assembly, *branch, *commit, *edit, *lineage, *merge, *notify, *publish, *retention, *review, *schedule, *unit]
        runner:
          <<: *rule
          files: ["**/rules/runner/*"]
          allow: [*publish, &release github.com/galley/galley/internal/rules/release, *review, *schedule]
        transfer:
          <<: *rule
          files: ["**/rules/transfer/*"]
          allow: [*anchor, *branch, *document, *dossier, *index, &integrity github.com/galley/galley/internal/rules/integrity, *lineage, *schedule, *unit, *upgrade]
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
        - name: error-return
        - name: indent-error-flow
        - name: unused-parameter
        - name: var-naming
    staticcheck:
      dot-import-whitelist:
        - github.com/galley/galley/internal/tests/expect
        - github.com/galley/galley/internal/tests/fixture
  exclusions:
    rules:
      # A deferred Close or RemoveAll tidies up after reads, or after a checked Close.
      - linters: [errcheck]
        source: '^\s*defer .*(Close|RemoveAll)\('
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
