package admin

import (
	"cmp"
	"errors"
	"net/http"

	"stagecache/internal/gateway"
	"stagecache/internal/livestage"
	"stagecache/internal/model"
	"stagecache/internal/stageapi"
)

// managementPrefix starts the paths of API Gateway's management API.
const managementPrefix = "/restapis"

// addManagement serves the gateway as one REST API with one stage.
func (o *Options) addManagement(mux *http.ServeMux) {
	const api, stage = managementPrefix + "/{api}", managementPrefix + "/{api}/stages/{stage}"
	for pattern, handler := range map[string]http.HandlerFunc{
		"GET " + managementPrefix:                func(w http.ResponseWriter, _ *http.Request) { writeItems(w, o.restAPI()) },
		"GET " + api:                             func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, http.StatusOK, o.restAPI()) },
		"GET " + api + "/stages":                 func(w http.ResponseWriter, _ *http.Request) { writeItems(w, o.currentStage()) },
		"GET " + stage:                           func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, http.StatusOK, o.currentStage()) },
		"PATCH " + stage:                         o.updateStage,
		"DELETE " + stage + "/cache/data":        o.flushCache,
		"DELETE " + stage + "/cache/authorizers": o.flushAuthorizers,
	} {
		mux.HandleFunc(pattern, o.requireIdentifiers(handler))
	}
	mux.HandleFunc(managementPrefix+"/", func(w http.ResponseWriter, _ *http.Request) {
		writeAWSError(w, http.StatusNotFound, "NotFoundException", "stagecache does not have this operation of the management API")
	})
}

func (o *Options) requireIdentifiers(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch api, stage := r.PathValue("api"), r.PathValue("stage"); {
		case api != "" && api != model.APIID:
			writeAWSError(w, http.StatusNotFound, "NotFoundException", "Invalid API identifier specified "+model.AccountID+":"+api)
		case stage != "" && stage != o.currentStage().StageName:
			writeAWSError(w, http.StatusNotFound, "NotFoundException", "Invalid stage identifier specified")
		default:
			next(w, r)
		}
	}
}

func (o *Options) currentStage() *stageapi.Stage {
	_, stage := o.Stage.Current()
	return stage
}

func (o *Options) restAPI() any {
	name, stage := o.Stage.Current()
	return map[string]any{
		"id": model.APIID, "name": cmp.Or(name, model.APIID), "createdDate": stage.CreatedDate,
		"apiKeySource": "HEADER", "endpointConfiguration": map[string]any{"types": []string{"REGIONAL"}},
	}
}

func (o *Options) updateStage(w http.ResponseWriter, r *http.Request) {
	var update struct {
		PatchOperations []stageapi.PatchOperation `json:"patchOperations"`
	}
	if err := decodeStrictly(r.Body, &update); err != nil {
		writeAWSError(w, http.StatusBadRequest, "BadRequestException", "Invalid patch document: "+err.Error())
		return
	}
	stage, err := o.Stage.Update(r.Context(), update.PatchOperations)
	if _, refused := errors.AsType[livestage.Refusal](err); refused {
		writeAWSError(w, http.StatusBadRequest, "BadRequestException", err.Error())
	} else if err != nil {
		writeAWSError(w, http.StatusServiceUnavailable, "ServiceUnavailableException", err.Error())
	} else {
		o.Logger.Info("updated the stage", "operations", len(update.PatchOperations))
		if strays := o.Stage.Strays(); len(strays) > 0 {
			o.Logger.Warn("the stage has settings that fit no route, and so have no effect", "count", len(strays), "first", strays[0])
		}
		writeJSON(w, http.StatusOK, stage)
	}
}

func (o *Options) flushCache(w http.ResponseWriter, r *http.Request) {
	receipt, err := o.Gateway.Purge(r.Context(), gateway.Purge{All: true})
	if err != nil {
		writeAWSError(w, http.StatusServiceUnavailable, "ServiceUnavailableException", err.Error())
		return
	}
	o.Logger.Info("flushed the cache", "entries", receipt.Purged)
	w.WriteHeader(http.StatusAccepted)
}

func (o *Options) flushAuthorizers(w http.ResponseWriter, r *http.Request) {
	if err := o.Gateway.FlushAuthorizers(r.Context()); err != nil {
		writeAWSError(w, http.StatusServiceUnavailable, "ServiceUnavailableException", err.Error())
		return
	}
	w.WriteHeader(http.StatusAccepted)
}

// writeItems answers with a list of one, which needs no second page.
func writeItems(w http.ResponseWriter, item any) {
	writeJSON(w, http.StatusOK, map[string]any{"item": []any{item}})
}

func writeAWSError(w http.ResponseWriter, status int, exception, message string) {
	w.Header().Set("X-Amzn-Errortype", exception)
	writeJSON(w, status, problem{message})
}
