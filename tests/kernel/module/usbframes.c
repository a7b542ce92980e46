/* A module for the guest's kernel, which gives vhci-hcd the frame numbers that every real host
 * controller has. snd-usb-audio then guesses at its delay, as it does on real hardware.
 *
 * The number steps every `step_us`, which is 125 on dwc2, and `lead_us` after a transfer's end.
 * Tests set those in /sys/module, with the epoch of the cards' timeline. */
#include <linux/module.h>
#include <linux/usb.h>
#include <linux/usb/hcd.h>

#define BUS_PPM 3 /* as in usbcard.c */

static long epoch_s, lead_us = 100, step_us = 1000;
module_param(epoch_s, long, 0644);
module_param(lead_us, long, 0644);
module_param(step_us, long, 0644);

static struct hc_driver counting;

static int frame_number(struct usb_hcd *hcd __always_unused)
{
    s64 ns = (s64)ktime_get_ns() - epoch_s * NSEC_PER_SEC;
    return (int)((ns + ns * BUS_PPM / 1000000 - lead_us * 1000) / (step_us * 1000) & 0x7ff);
}

static int __init start(void)
{
    struct usb_bus *bus;
    int id;
    mutex_lock(&usb_bus_idr_lock);
    idr_for_each_entry (&usb_bus_idr, bus, id) {
        struct usb_hcd *hcd = bus_to_hcd(bus);
        if (strcmp(hcd->driver->description, "vhci_hcd") != 0)
            continue;
        counting = *hcd->driver;
        counting.get_frame_number = frame_number;
        hcd->driver = &counting;
    }
    mutex_unlock(&usb_bus_idr_lock);
    return 0;
}

module_init(start);
MODULE_LICENSE("GPL"); /* or the kernel keeps its list of buses from it */
