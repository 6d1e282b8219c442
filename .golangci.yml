version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, gocritic, misspell, nolintlint, revive, unconvert, usestdlibvars]
  settings:
    revive:
      rules:
        - name: exported
          arguments: [disableStutteringCheck]
        - name: package-comments
        - name: error-strings
        - name: indent-error-flow
        - name: receiver-naming
        - name: var-naming
        - name: unused-parameter
    depguard:
      # Each rule denies the whole module and then allows what a folder may import.
      rules:
        leaves:
          list-mode: lax
          files: ["**/plugins/sdk/**", "${base-path}/yang/**", "!$test"]
          deny: &ours [{pkg: github.com/weftnos/weft, desc: see the layout in docs/architecture.md}]
          allow: [github.com/weftnos/weft/plugins/sdk]
        plugins:
          list-mode: lax
          files: ["**/plugins/**", "!$test"]
          deny: *ours
          allow: [github.com/weftnos/weft/plugins]
        core:
          list-mode: lax
          files: ["${base-path}/core/**", "!$test"]
          deny: *ours
          allow:
            - github.com/weftnos/weft/core
            - github.com/weftnos/weft/internal
            - github.com/weftnos/weft/plugins/sdk
            - github.com/weftnos/weft/yang
        management:
          list-mode: lax
          files: ["${base-path}/gnmi/**", "${base-path}/northbound/**", "!$test"]
          deny: *ours
          allow:
            - github.com/weftnos/weft/core/config
            - github.com/weftnos/weft/core/schema
            - github.com/weftnos/weft/core/state
            - github.com/weftnos/weft/gnmi
            - github.com/weftnos/weft/internal
            - github.com/weftnos/weft/northbound
            - github.com/weftnos/weft/yang
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
