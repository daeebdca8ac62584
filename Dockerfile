# The same image as "make image" writes without Docker.
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
ARG TARGETARCH
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 GOOS=linux GOARCH=$TARGETARCH go build -ldflags='-s -w' -o /out/ ./cmd/sandbox-...

FROM scratch
COPY --from=build /out/ /
USER 65532:65532
ENTRYPOINT ["/sandbox-webhook"]
