// Package rest tests the REST API of a running network's gateway, as its callers see it.
package rest
