# The broker, the leaders and the gateway. Use ./apply, and see docs/how-to/kubernetes.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: bps

images:
  - name: hetnet-bps
    newName: registry.example.net/hetnet-bps
    newTag: 0.1.0

# The number of shards. Change it here, never with `kubectl scale`: every pod must be told of it.
replicas:
  - name: leaders
    count: 3

replacements:
  - source: {kind: StatefulSet, name: leaders, fieldPath: spec.replicas}
    targets:
      - select: {kind: StatefulSet, name: leaders}
        fieldPaths: ["spec.template.spec.containers.[name=main].env.[name=SHARD].value"]
        options: {delimiter: /, index: 1}

resources: [namespace.yaml, broker.yaml, leaders.yaml, gateway.yaml, ../mosquitto]

patches:
  - path: every-pod.yaml
    target: {kind: StatefulSet}

# Each name gets a hash of the content, so a change replaces the pods that use it, and no others.
configMapGenerator:
  - {name: leaders, files: [leaders.toml]}
  - {name: gateway, files: [gateway.toml]}

# `pack-keys` writes the archives. Each has a Secret to itself, since a Secret holds only 1 MiB.
secretGenerator:
  - {name: acl, files: [secrets/acl.tar.gz]}
  - {name: passwords, files: [secrets/passwords.tar.gz]}
  - {name: leaders, files: [secrets/leaders.tar.gz]}
  - {name: ran, files: [secrets/ran.tar.gz]}
  - {name: netconf, files: [secrets/netconf_key, secrets/known_hosts]}
