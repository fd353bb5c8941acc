#!/bin/sh
# Writes plugins/internal/pb from the .proto files. It needs protoc, and installs the Go generators in a temporary folder.
set -eu
cd "$(dirname "$0")"
tools=$(mktemp -d)
trap 'rm -rf "$tools"' EXIT
GOBIN=$tools go install google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12
GOBIN=$tools go install google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2
PATH=$tools:$PATH protoc --go_out=paths=source_relative:../internal/pb --go-grpc_out=paths=source_relative:../internal/pb prior.proto operator.proto
