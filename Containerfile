# An image of the one static program. Build it in an unpacked Linux release, or here after
# `CGO_ENABLED=0 go build ./cmd/decstore`. docs/installing.md says how to run it.
# It holds no root certificates. For sign-in and mail over TLS, mount the host's at
# /etc/ssl/certs/ca-certificates.crt.
FROM scratch
COPY decstore /usr/local/bin/decstore
ENV PATH=/usr/local/bin DECSTORE_DIR=/data
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["/usr/local/bin/decstore"]
CMD ["--help"]
