# Build it from the repository's root:
#
#     docker build -f examples/sipscreen/Dockerfile -t sipscreen .
#
# SIP names its own addresses in every message, so run it on the host's network:
#
#     docker run --network host -v sipscreen:/var/lib/sipscreen -v /etc/sipscreen:/etc/sipscreen:ro \
#         sipscreen -config /etc/sipscreen/sipscreen.conf
FROM golang:1.26 AS build
WORKDIR /src
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -buildvcs=false -o /out/sipscreen ./examples/sipscreen && mkdir -p /out/home/state

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/sipscreen /sipscreen
COPY --from=build --chown=65532:65532 /out/home /var/lib/sipscreen
USER 65532:65532
ENV SIPSCREEN_STATE=/var/lib/sipscreen/state TMPDIR=/var/lib/sipscreen
VOLUME /var/lib/sipscreen
ENTRYPOINT ["/sipscreen"]
