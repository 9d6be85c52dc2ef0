#include "sip/outgoing.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/memory.h"
#include "base/metric.h"
#include "sip/headers.h"

METRIC(running, METRIC_CENSUS, "plenum_sip_client_transactions",
       "SIP requests of ours that wait for a final response.");

struct outgoing {
	TAILQ_ENTRY(outgoing) link;
	struct dialog *dialog;
	nta_outgoing_t *transaction; /* NULL if the request could not be made */
	struct timer deadline;	     /* the library's does not cover a silent DNS server */
	response_fn *done;
	void *arg;
};

void outgoing_abort(struct outgoing *outgoing)
{
	timer_stop(&outgoing->deadline);
	nta_outgoing_destroy(outgoing->transaction);
	TAILQ_REMOVE(&outgoing->dialog->transactions, outgoing, link);
	dialog_release(outgoing->dialog);
	free(outgoing);
	running.value--;
}

static void conclude(struct outgoing *outgoing, int status, const sip_t *response)
{
	if (outgoing->done)
		outgoing->done(outgoing->arg, status, response);
	outgoing_abort(outgoing);
}

/* The library keeps the ACK, and repeats it for each repeated 2xx. */
static void acknowledge(struct dialog *dialog, const sip_t *response)
{
	char cseq[32];

	snprintf(cseq, sizeof(cseq), "%" PRIu32 " ACK", response->sip_cseq->cs_seq);
	dialog_refresh_target(dialog, response->sip_contact);
	nta_outgoing_destroy(nta_outgoing_tcreate(
		dialog->leg, NULL, NULL, NULL, SIP_METHOD_ACK, NULL, SIPTAG_CSEQ_STR(cseq),
		NTATAG_ACK_BRANCH(response->sip_via->v_branch), TAG_END()));
}

static int on_response(struct outgoing *outgoing, nta_outgoing_t *transaction,
		       const sip_t *response)
{
	int status = nta_outgoing_status(transaction);

	if (status < 200)
		return 0;
	if (response && nta_sip_is_internal(response))
		response = NULL;
	if (response && status < 300 && response->sip_cseq->cs_method == sip_method_invite)
		acknowledge(outgoing->dialog, response);
	conclude(outgoing, status, response);
	return 0;
}

static void on_deadline(void *arg)
{
	struct outgoing *outgoing = arg;

	conclude(outgoing, outgoing->transaction ? 408 : 503, NULL);
}

static nta_outgoing_t *transmit(struct outgoing *outgoing, const struct message *message)
{
	struct dialog *dialog = outgoing->dialog;
	struct buffer headers = { 0 };

	buffer_printf(&headers, "%s", message->headers ? message->headers : "");
	if (strcmp(message->method, "BYE") != 0)
		header_add(&headers, "Contact: %s", dialog->contact);
	charging_add_to_request(&dialog->charging, agent_ioi(dialog->agent), &headers);

	nta_outgoing_t *transaction = nta_outgoing_tcreate(
		dialog->leg, on_response, outgoing, NULL, sip_method_code(message->method),
		message->method, NULL, SIPTAG_HEADER_STR(headers.data),
		TAG_IF(message->body, SIPTAG_CONTENT_TYPE_STR(message->content_type)),
		TAG_IF(message->body, SIPTAG_PAYLOAD_STR(message->body)), TAG_END());
	buffer_free(&headers);
	return transaction;
}

struct outgoing *outgoing_send(struct dialog *dialog, const struct message *message,
			       response_fn *done, void *arg)
{
	struct outgoing *outgoing = mem_zalloc(sizeof(*outgoing));
	unsigned limit_ms = agent_transaction_ms(dialog->agent);

	*outgoing = (struct outgoing){ .dialog = dialog_hold(dialog), .done = done, .arg = arg };
	TAILQ_INSERT_TAIL(&dialog->transactions, outgoing, link);
	running.value++;
	outgoing->transaction = transmit(outgoing, message);
	timer_start(&outgoing->deadline, outgoing->transaction ? limit_ms + limit_ms / 8 : 0,
		    on_deadline, outgoing);
	return outgoing;
}

void outgoing_detach(struct outgoing *outgoing)
{
	if (outgoing)
		outgoing->done = NULL;
}
